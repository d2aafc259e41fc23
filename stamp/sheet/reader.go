// Package sheet reads rows of text as people, spreadsheets and scripts save them.
//
// It takes CSV with commas, semicolons or tabs, a table aligned with spaces, JSON Lines, and plain lines with no
// header. The text may be UTF-8, UTF-16 or UTF-32, with any line ending. Cells stay text: what a number or a date means
// is for the caller to say. A line may be 1 MiB long. Every error in the text names its line.
package sheet

import (
	"io"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// Reader reads the rows of one file.
type Reader struct {
	source io.Reader
	rank   func(names []string) int
	lines  *lines
	parse  func(line) (Row, error)
	err    error
}

// NewReader returns a reader of r. The marks are column names in lower case: of the first 50 lines that are not empty,
// the first to hold the most of them is the header, and those above it are a title. If no line holds any, the file has
// no header. JSON Lines needs none.
func NewReader(r io.Reader, marks ...string) *Reader {
	return NewRankingReader(r, func(names []string) (held int) {
		for _, mark := range marks {
			if slices.Contains(names, mark) {
				held++
			}
		}
		return held
	})
}

// NewRankingReader is [NewReader] for columns that go by many names. The header is the first line whose cells, in lower
// case, rank highest, and above zero.
func NewRankingReader(r io.Reader, rank func(names []string) int) *Reader {
	return &Reader{source: r, rank: rank}
}

// Next returns the next row that is neither empty nor the header again, or [io.EOF]. An error is final.
func (r *Reader) Next() (Row, error) {
	if r.err == nil && r.parse == nil {
		r.err = r.open()
	}
	for r.err == nil {
		var l line
		l, r.err = r.lines.next()
		if r.err != nil {
			break
		}
		var row Row
		row, r.err = r.parse(l)
		if r.err == nil && slices.ContainsFunc(row.cells, cell.isFilled) {
			return row, nil
		}
	}
	return Row{}, r.err
}

// open works out the encoding and the layout, and leaves the lines at the first row.
func (r *Reader) open() error {
	text, err := decode(r.source)
	if err != nil {
		return err
	}
	r.lines = newLines(text)
	top, err := r.lines.peek(maxHeaderLine)
	if err != nil {
		return err
	}
	if first := slices.IndexFunc(top, func(l line) bool { return !isComment(l.text) }); first >= 0 {
		switch text := trim(top[first].text); {
		case text == "[" || strings.HasPrefix(strings.ReplaceAll(text, " ", ""), "[{"):
			return errors.Errorf("line %d: this is a JSON array; write one object per line, as jq -c '.[]' does",
				top[first].number)
		case strings.HasPrefix(text, "{"):
			r.parse = parseObject
			r.lines.skipThrough(top[first].number - 1)
			return nil
		}
	}
	separators := []rune{',', ';', '\t', aligned}
	if len(top) > 0 {
		if separator, found := declaredSeparator(top[0].text); found {
			r.lines.skipThrough(top[0].number)
			separators = []rune{separator}
			top = top[1:]
		}
	}
	h := findHeader(top, separators, r.rank)
	r.lines.skipThrough(h.line)
	r.parse = func(l line) (Row, error) { return h.parse(l, r.lines) }
	return nil
}
