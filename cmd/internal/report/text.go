package report

import (
	"strconv"
	"strings"
	"unicode"
)

// Printable returns text with its control characters escaped, so that a file name cannot add a line to a report or
// give orders to a terminal.
func Printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			b.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// Count returns a number with its noun, such as "1 frame" or "2 frames".
func Count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return strconv.FormatInt(n, 10) + " " + noun
}

// clauses is the parts of a line for people.
type clauses []string

func (c *clauses) addIf(applies bool, clause string) {
	if applies {
		*c = append(*c, clause)
	}
}
