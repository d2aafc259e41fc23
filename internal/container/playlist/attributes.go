package playlist

import (
	"strings"

	"github.com/pkg/errors"
)

// field is a value, and where it stands in its document.
type field struct {
	Span
	text string
}

// fieldOf returns text that stands at an offset, without the white space around it.
func fieldOf(text string, at int) field {
	trimmed := strings.TrimSpace(text)
	at += strings.Index(text, trimmed)
	return field{Span{at, at + len(trimmed)}, trimmed}
}

// attributes is the attribute list of a tag (RFC 8216, 4.2). A quoted value is without its quotes.
type attributes map[string]field

func parseAttributes(list field) (attributes, error) {
	found := attributes{}
	for rest := list.text; strings.Trim(rest, ", \t") != ""; {
		name, after, hasValue := strings.Cut(rest, "=")
		if !hasValue {
			return found, errors.Errorf("%.40q is no attribute", rest)
		}
		name = strings.Trim(name, ", \t")
		after, isQuoted := strings.CutPrefix(strings.TrimLeft(after, " \t"), `"`)
		end := ","
		if isQuoted {
			end = `"`
		}
		value, next, isEnded := strings.Cut(after, end)
		if isQuoted && !isEnded {
			return found, errors.Errorf("its attribute %.40s has no closing quote", name)
		}
		found[name] = fieldOf(value, list.End-len(after))
		rest = next
	}
	return found, nil
}
