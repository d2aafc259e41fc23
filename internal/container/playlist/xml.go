package playlist

import (
	"bytes"
	"encoding/xml"
	"io"
	"regexp"
	"strings"

	"github.com/pkg/errors"
)

// element is one of a manifest, and where it stands in that.
type element struct {
	name     string // without a prefix; "" if it is of another namespace than the root
	tag      Span   // that it starts with
	line     int
	content  field // its text, if it has no children
	values   []xml.Attr
	children []*element
}

// maxDepth is far more than the six levels that a manifest has.
const maxDepth = 64

// parseXML returns the root of a document.
func parseXML(d *Document) (*element, error) {
	decoder := xml.NewDecoder(bytes.NewReader(d.Text))
	// Offsets must be those of the text as it is, and every encoding that IsManifest knows has ASCII in it.
	decoder.CharsetReader = func(_ string, text io.Reader) (io.Reader, error) { return asciiOnly{text}, nil }
	top := &element{}
	open := []*element{top}
	namespace := ""
	for {
		start := int(decoder.InputOffset())
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if syntax := new(xml.SyntaxError); errors.As(err, &syntax) {
			return nil, d.At(syntax.Line, errors.New("it is not well-formed XML: "+syntax.Msg))
		} else if errors.Is(err, io.EOF) && top.child("MPD") != nil {
			return top.child("MPD"), nil
		} else if err != nil || len(open) > maxDepth {
			return nil, d.At(line, errors.New("it is not a manifest of DASH"))
		}
		parent := open[len(open)-1]
		switch token := token.(type) {
		case xml.StartElement:
			if parent == top {
				namespace = token.Name.Space
			}
			e := &element{tag: Span{start, int(decoder.InputOffset())}, line: line, values: token.Attr}
			if token.Name.Space == namespace {
				e.name = token.Name.Local
			}
			parent.children = append(parent.children, e)
			open = append(open, e)
		case xml.EndElement:
			if len(parent.children) == 0 {
				parent.content.Span = fieldOf(string(d.Text[parent.tag.End:start]), parent.tag.End).Span
				parent.content.text = strings.TrimSpace(parent.content.text)
			}
			open = open[:len(open)-1]
		case xml.CharData:
			if len(parent.children) == 0 {
				parent.content.text += string(token)
			}
		}
	}
}

// asciiOnly puts a question mark for each other byte, so that the text is UTF-8 and keeps its length.
type asciiOnly struct{ io.Reader }

func (r asciiOnly) Read(buffer []byte) (int, error) {
	n, err := r.Reader.Read(buffer)
	for i, c := range buffer[:n] {
		if c >= 0x80 {
			buffer[i] = '?'
		}
	}
	return n, err
}

// all returns the children that have a name. The receiver may be nil, as it may for child and value.
func (e *element) all(name string) (found []*element) {
	if e == nil {
		return nil
	}
	for _, child := range e.children {
		if child.name == name {
			found = append(found, child)
		}
	}
	return found
}

func (e *element) child(name string) *element {
	if found := e.all(name); len(found) > 0 {
		return found[0]
	}
	return nil
}

// value returns that of an attribute, or "".
func (e *element) value(name string) string {
	if e == nil {
		return ""
	}
	for _, a := range e.values {
		if a.Name.Local == name && (a.Name.Space == "" || name == "href") {
			return strings.TrimSpace(a.Value)
		}
	}
	return ""
}

var xmlAttribute = regexp.MustCompile(`([^\s=]+)\s*=\s*("[^"]*"|'[^']*')`)

// field returns the value of an attribute that the element has, and where it stands in the document's text.
func (e *element) field(text []byte, name string) field {
	tag := string(text[e.tag.Start:e.tag.End])
	for _, at := range xmlAttribute.FindAllStringSubmatchIndex(tag, -1) {
		if tag[at[2]:at[3]] == name {
			return field{fieldOf(tag[at[4]+1:at[5]-1], e.tag.Start+at[4]+1).Span, e.value(name)}
		}
	}
	return field{}
}

// inherited is elements of one kind at several levels, the innermost first. Each has what it does not say itself from
// those after it (ISO/IEC 23009-1, 5.3.9.1).
type inherited []*element

// with returns the first that has an attribute, or nil.
func (in inherited) with(name string) *element {
	for _, e := range in {
		if e.value(name) != "" {
			return e
		}
	}
	return nil
}

func (in inherited) value(name string) string { return in.with(name).value(name) }

// children returns the first child of each that has a name.
func (in inherited) children(name string) (found inherited) {
	for _, e := range in {
		if child := e.child(name); child != nil {
			found = append(found, child)
		}
	}
	return found
}

// child returns the innermost that has a name, or nil.
func (in inherited) child(name string) *element {
	if found := in.children(name); len(found) > 0 {
		return found[0]
	}
	return nil
}
