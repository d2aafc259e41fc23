package playlist

import (
	"bytes"
	"cmp"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// Document is the text of a playlist or a manifest, and the places in it that speak of other files.
type Document struct {
	Name       string
	Location   string // that its URIs start from, if a server has redirected the request for it
	Text       []byte
	References []*Reference
	Ranges     []Range
}

// Span is the bytes of a document from one offset up to another.
type Span struct{ Start, End int }

// Reference is a URI. In a template, it is only the folder before the first identifier, and may be empty.
type Reference struct {
	Span
	Line   int
	Target string // the name that it leads to
	IsKey  bool

	base       *Reference // that it starts from, or nil for the document
	way        string     // see resolver.resolve
	isAbsolute bool
}

// Range is where a document gives a range of the bytes of a file.
type Range struct {
	Span
	Line           int
	File           string
	Offset, Length int64

	form rangeForm
}

type rangeForm uint8

const (
	lengthAtOffset rangeForm = iota // of HLS
	lengthAlone                     // it begins where the one before ends
	firstToLast                     // of DASH
)

// Edit replaces a span of a document.
type Edit struct {
	Span
	Text string
}

// Error is what is wrong at a line of a document, or with the file that is named there.
type Error struct {
	Document *Document
	Line     int
	Err      error
}

func (e *Error) Error() string { return fmt.Sprintf("line %d: %v", e.Line, e.Err) }

// Unwrap returns the cause.
func (e *Error) Unwrap() error { return e.Err }

// At returns err, unless that is nil, as an [Error] of one of the document's lines.
func (d *Document) At(line int, err error) error {
	if err == nil {
		return nil
	}
	return &Error{Document: d, Line: line, Err: err}
}

// base returns the name that a URI starts from if it follows another, which may be nil.
func (d *Document) base(outer *Reference) string {
	if outer != nil {
		return outer.Target
	}
	return cmp.Or(d.Location, d.Name)
}

// Resolve returns the name of what a URI leads to from the document.
func (d *Document) Resolve(uri string, exists func(name string) bool) (name string, err error) {
	name, _, err = resolver{exists}.resolve(d.base(nil), uri)
	return name, err
}

// refer resolves a URI that stands in the document, and notes it.
func (d *Document) refer(r resolver, outer *Reference, uri string, at Span, line int) (*Reference, error) {
	target, way, err := r.resolve(d.base(outer), uri)
	reference := &Reference{Span: at, Line: line, Target: target, base: outer, way: way, isAbsolute: isAbsolute(uri)}
	d.References = append(d.References, reference)
	return reference, d.At(line, err)
}

// Moved returns the edit for a range whose bytes now lie elsewhere.
func (r *Range) Moved(offset, length int64) Edit {
	switch r.form {
	case firstToLast:
		return Edit{r.Span, fmt.Sprintf("%d-%d", offset, offset+length-1)}
	case lengthAlone:
		return Edit{r.Span, fmt.Sprint(length)}
	default:
		return Edit{r.Span, fmt.Sprintf("%d@%d", length, offset)}
	}
}

// Relocate returns the edits that keep the URIs right when the document and the files that it names are put elsewhere.
//
// Own is where the document will be, and place says that of each file or folder. All are slash paths from one folder.
// A file must stay below its folder. For one that stays where it is, place returns "".
func (d *Document) Relocate(own string, place func(name string) string) (edits []Edit) {
	for _, r := range d.References {
		from := own
		if r.base != nil {
			from = place(r.base.Target)
		}
		to := place(r.Target)
		switch {
		case to == "" && IsServed(r.Target) && !scheme.Match(d.Text[r.Start:r.End]):
			edits = append(edits, Edit{r.Span, withoutLogin(r.Target)})
		case to == "":
		case r.way != "" && path.Clean(folderOf(from)+r.way) == path.Clean(to):
		default:
			way, _ := relative(folderOf(from), to)
			edits = append(edits, Edit{r.Span, escape(way)})
		}
	}
	return edits
}

// Edited returns the text with edits made. Several renditions may share a span, but must then agree on it.
func (d *Document) Edited(edits []Edit) ([]byte, error) {
	edits = slices.Clone(edits)
	slices.SortFunc(edits, func(a, b Edit) int {
		return cmp.Or(cmp.Compare(a.Start, b.Start), strings.Compare(a.Text, b.Text))
	})
	text := make([]byte, 0, len(d.Text))
	at := 0
	for _, e := range slices.Compact(edits) {
		if e.Start < at {
			line := 1 + bytes.Count(d.Text[:e.Start], []byte("\n"))
			return nil, d.At(line, errors.New("it is shared by several renditions, which would now need it to differ"))
		}
		text = append(text, d.Text[at:e.Start]...)
		text = append(text, e.Text...)
		at = e.End
	}
	return append(text, d.Text[at:]...), nil
}
