package sheet

import (
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/pkg/errors"
)

// Row is one record. Its cells go by their columns' names in lower case. In a file with no header, the whole line is
// one cell with the name "".
type Row struct {
	Line int // where the row begins, from 1

	names []string
	cells []cell // one for each name
}

type cell struct {
	texts  []string // none if the cell is empty, and several only from a JSON array
	nested bool     // JSON that is neither a scalar nor an array of scalars
	object string   // its text, if it is an object
}

func textCell(text string) cell {
	if text == "" {
		return cell{}
	}
	return cell{texts: []string{text}}
}

func (c cell) isFilled() bool { return len(c.texts) > 0 || c.nested }

// Names returns the names of the row's columns, which the caller must not change.
func (r Row) Names() []string { return r.names }

// Text returns a cell without the spaces around it. It is empty for JSON's null, and if there is no such column.
// A JSON number keeps its exact text, and a boolean is "true" or "false". Text that is not valid UTF-8 is an error,
// and is returned too, for a caller that has yet to tell a title from a row.
func (r Row) Text(name string) (string, error) {
	texts, err := r.List(name)
	switch len(texts) {
	case 0:
		return "", err
	case 1:
		return texts[0], err
	}
	return "", errors.Errorf("line %d: %s has several values, such as %.40q and %.40q; give one",
		r.Line, name, texts[0], texts[1])
}

// List is like Text, for a name that may have several values: the elements of a JSON array, or the cells of columns
// that share the name. Empty ones are left out.
func (r Row) List(name string) ([]string, error) {
	var texts []string
	for i, c := range r.cells {
		if r.names[i] != name {
			continue
		}
		if c.nested {
			return nil, errors.Errorf("line %d: %s holds nested JSON; give a string, a number or an array of them",
				r.Line, name)
		}
		texts = append(texts, c.texts...)
	}
	// This finds bytes that are not UTF-8, and also the replacement character that a decoder has left for them.
	isInvalid := func(text string) bool { return strings.ContainsRune(text, utf8.RuneError) }
	if i := slices.IndexFunc(texts, isInvalid); i >= 0 {
		return texts, errors.Errorf("line %d: %.80q is not valid UTF-8; save the file as UTF-8", r.Line, texts[i])
	}
	return texts, nil
}

// isPadding includes what cannot be seen: a zero-width space, the byte-order mark of a file that was appended to
// another, and the end-of-file mark of DOS.
func isPadding(c rune) bool {
	return unicode.IsSpace(c) || c == '\u200B' || c == '\uFEFF' || c == '\x1A'
}

func trim(text string) string { return strings.TrimFunc(text, isPadding) }

func columnName(text string) string { return strings.ToLower(trim(text)) }
