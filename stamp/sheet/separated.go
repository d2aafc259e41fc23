package sheet

import (
	"io"
	"strings"

	"github.com/pkg/errors"
)

// maxRowLines allows for a note of several lines in a cell, and stops an open quote from swallowing the file.
const maxRowLines = 100

// readSeparated returns the cells of the row that begins at first.
func readSeparated(first line, separator rune, more *lines) ([]string, error) {
	text := first.text
	for taken := 1; ; taken++ {
		if cells, closed := splitSeparated(text, separator); closed {
			return cells, nil
		}
		l, err := more.next()
		if errors.Is(err, io.EOF) || taken == maxRowLines || len(text) > maxLine {
			return nil, errors.Errorf("line %d: a quote is not closed "+
				"within the limit of %d lines and %d MiB for a row",
				first.number, maxRowLines, maxLine>>20)
		}
		if err != nil {
			return nil, err
		}
		text += "\n" + l.text
	}
}

// splitSeparated cuts a row of RFC 4180 into trimmed cells, unless a quote is left open. Unlike encoding/csv, it allows
// spaces around quotes without also taking an open quote to mean the rest of the file.
func splitSeparated(text string, separator rune) (cells []string, closed bool) {
	for more := true; more; {
		var quoted, plain string
		text = strings.TrimLeftFunc(text, func(c rune) bool { return c != separator && isPadding(c) })
		if strings.HasPrefix(text, `"`) {
			quoted, text, closed = cutQuoted(text)
			if !closed {
				return nil, false
			}
		}
		plain, text, more = strings.Cut(text, string(separator))
		cells = append(cells, trim(quoted+plain))
	}
	return cells, true
}

// cutQuoted takes the quoted text from the start of text.
func cutQuoted(text string) (quoted, rest string, closed bool) {
	for i := 1; i < len(text); i++ {
		if text[i] != '"' {
			continue
		}
		if !strings.HasPrefix(text[i:], `""`) {
			return strings.ReplaceAll(text[1:i], `""`, `"`), text[i+1:], true
		}
		i++
	}
	return "", "", false
}

// onlyCell reads a line of a file with one column, which a spreadsheet may have padded with empty cells.
func onlyCell(text string) string {
	text = strings.TrimFunc(text, func(c rune) bool { return c == ',' || c == ';' || isPadding(c) })
	if strings.HasPrefix(text, `"`) {
		if quoted, rest, closed := cutQuoted(text); closed && strings.Trim(rest, `",; `) == "" {
			return trim(quoted)
		}
	}
	return text
}
