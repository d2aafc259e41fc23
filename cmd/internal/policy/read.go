// Package policy reads a file of TOML whose keys are the long flags of verify, and applies it.
package policy

import (
	"bytes"
	"io"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"github.com/pkg/errors"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// maxSize is far more than all the flags take.
const maxSize = 1 << 20

// entry is a key, and its values as a command line would have them.
type entry struct {
	key    string
	values []string
	line   int
}

// parse takes the values as they are written. Through a Go type, a number or a time would lose its form.
func parse(from io.Reader) (entries []entry, err error) {
	decoded := transform.NewReader(from, unicode.BOMOverride(transform.Nop)) // as Windows saves it
	text, err := io.ReadAll(io.LimitReader(decoded, maxSize+1))
	if err != nil {
		return nil, errors.WithStack(err)
	}
	if len(text) > maxSize {
		return nil, errors.Errorf("it is over the limit of %d MiB for a policy", maxSize>>20)
	}
	if err := checkSyntax(text); err != nil {
		return nil, err
	}
	var parser unstable.Parser
	for parser.Reset(text); parser.NextExpression(); {
		e, err := entryOf(&parser, parser.Expression())
		if err != nil {
			return nil, errors.WithMessagef(err, "line %d", e.line)
		}
		entries = append(entries, e)
	}
	if len(entries) == 0 && parser.Error() == nil { // a copy that has failed must not accept everything
		return nil, errors.New("it has no keys, and so asks for nothing")
	}
	return entries, errors.WithStack(parser.Error())
}

// checkSyntax also refuses a key that is there twice.
func checkSyntax(text []byte) error {
	err := toml.Unmarshal(text, new(struct{}))
	if wrong := new(toml.DecodeError); errors.As(err, &wrong) {
		line, _ := wrong.Position()
		lines := bytes.Split(text, []byte("\n"))
		return errors.Errorf("line %d: %.80q is not TOML: %s; text such as \"5ms\" needs straight quotes", line,
			bytes.TrimSpace(lines[min(line, len(lines))-1]), strings.TrimPrefix(wrong.Error(), "toml: "))
	}
	return errors.WithStack(err)
}

func entryOf(parser *unstable.Parser, node *unstable.Node) (e entry, err error) {
	var parts []string
	for key := node.Key(); key.Next(); {
		parts = append(parts, string(key.Node().Data))
		e.line = parser.Shape(key.Node().Raw).Start.Line
	}
	e.key = strings.Join(parts, ".")
	if node.Kind != unstable.KeyValue {
		return e, errors.Errorf("a policy has no tables, such as %.40q; write its keys at the top", e.key)
	}
	if node.Value().Kind != unstable.Array {
		err := e.add(node.Value())
		return e, err
	}
	for element := node.Value().Children(); element.Next(); {
		if err := e.add(element.Node()); err != nil {
			return e, err
		}
	}
	return e, nil
}

func (e *entry) add(value *unstable.Node) error {
	text := string(value.Data)
	switch value.Kind {
	case unstable.Array, unstable.InlineTable:
		return errors.Errorf("%.40q must be text, a number, a time, true or false, or a list of them", e.key)
	case unstable.Integer, unstable.Float:
		text = strings.TrimPrefix(strings.ReplaceAll(text, "_", ""), "+")
	case unstable.DateTime:
		text = strings.ToUpper(strings.Replace(text, " ", "T", 1))
	default:
	}
	e.values = append(e.values, text)
	return nil
}
