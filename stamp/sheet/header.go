package sheet

import (
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// maxHeaderLine leaves room for a block of notes above the header, and bounds what is held back to find it.
const maxHeaderLine = 50

// Stand-ins for a separator.
const (
	aligned   rune = -1 // columns are lined up with spaces
	wholeLine rune = -2 // there is one column, so a comma may be a decimal comma
)

// header says how to cut a line into named cells.
type header struct {
	line      int // 0 if the file has none
	names     []string
	separator rune
	starts    []int // of aligned columns
}

// declaredSeparator reads the line "sep=;" that tells Excel the separator.
func declaredSeparator(text string) (rune, bool) {
	rest, found := strings.CutPrefix(strings.ToLower(strings.Trim(text, `" `)), "sep=")
	if !found || rest == "" {
		return 0, false
	}
	return []rune(rest)[0], true
}

func findHeader(top []line, separators []rune, rank func([]string) int) header {
	best := header{names: []string{""}, separator: wholeLine}
	most := 0
	for _, l := range top {
		for _, separator := range separators {
			h := readHeader(l, separator)
			if held := rank(h.names); held > most {
				best = h
				most = held
			}
		}
	}
	if len(best.names) == 1 {
		best.separator = wholeLine
	}
	return best
}

func readHeader(l line, separator rune) header {
	h := header{line: l.number, separator: separator}
	if separator == aligned {
		h.names, h.starts = splitAligned(l.text)
	} else {
		h.names, _ = splitSeparated(l.text, separator) // with an open quote there are no names
	}
	for i, name := range h.names {
		h.names[i] = columnName(name)
	}
	return h
}

// parse reads the row that begins at l, and takes more lines if a quoted cell runs on.
func (h header) parse(l line, more *lines) (Row, error) {
	var texts []string
	var err error
	switch h.separator {
	case wholeLine:
		texts = []string{onlyCell(l.text)}
	case aligned:
		texts = placeAligned(l.text, h.starts)
	default:
		if texts, err = readSeparated(l, h.separator, more); err != nil {
			return Row{}, err
		}
	}
	row := Row{Line: l.number, names: h.names, cells: make([]cell, len(h.names))}
	if slices.EqualFunc(texts, h.names, strings.EqualFold) {
		return row, nil
	}
	for i, text := range texts {
		if i < len(h.names) {
			row.cells[i] = textCell(text)
		} else if text != "" {
			return Row{}, errors.Errorf("line %d: %.40q is beyond the %d columns of the header on line %d; "+
				"put quotes around a cell that holds the separator", l.number, text, len(h.names), h.line)
		}
	}
	return row, nil
}
