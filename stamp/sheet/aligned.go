package sheet

import (
	"regexp"
	"unicode/utf8"
)

// alignedCell may hold single spaces, as between a date and a time.
var alignedCell = regexp.MustCompile(`[^\s\p{Zs}]+(?:\p{Zs}[^\s\p{Zs}]+)*`)

// splitAligned returns the cells that are not empty, and how many characters come before each.
func splitAligned(text string) (cells []string, starts []int) {
	offset, characters := 0, 0
	for _, span := range alignedCell.FindAllStringIndex(text, -1) {
		characters += utf8.RuneCountInString(text[offset:span[0]])
		offset = span[0]
		cells = append(cells, trim(text[span[0]:span[1]]))
		starts = append(starts, characters)
	}
	return cells, starts
}

// placeAligned puts each cell in the column that it begins under, because nothing else shows which cells are empty.
// A cell that overflows its column pushes the others a little to the right, which this allows for.
func placeAligned(text string, columns []int) []string {
	cells, starts := splitAligned(text)
	if len(cells) >= len(columns) {
		return cells
	}
	var placed []string
	for i, text := range cells {
		for len(placed)+1 < len(columns) && columns[len(placed)+1] <= starts[i] {
			placed = append(placed, "")
		}
		placed = append(placed, text)
	}
	return placed
}
