package sheet

import (
	"encoding/json"
	"io"
	"strconv"
	"strings"

	"github.com/pkg/errors"
)

// isComment applies only to JSON Lines: a cell of CSV may well begin like this.
func isComment(text string) bool {
	return strings.HasPrefix(text, "#") || strings.HasPrefix(text, "//")
}

// parseObject reads a line of JSON Lines.
func parseObject(l line) (Row, error) {
	text := strings.TrimSuffix(trim(l.text), ",")
	if isComment(text) {
		return Row{}, nil
	}
	row, err := readMembers(text)
	if err != nil {
		return Row{}, errors.Errorf("line %d: %.40q is not one whole JSON object (%v); "+
			"write one per line, as jq -c does", l.number, text, err)
	}
	row.Line = l.number
	return row, nil
}

// readMembers goes by tokens, because a map would lose the order of the keys and all but one of a repeated key.
func readMembers(text string) (Row, error) {
	if !strings.HasPrefix(text, "{") {
		return Row{}, errors.New("it does not begin with {")
	}
	tokens := json.NewDecoder(strings.NewReader(text))
	tokens.UseNumber()
	var row Row
	depth, atKey := 0, true
	var opened int64 // where the latest value that is an object or an array begins
	for {
		token, err := tokens.Token()
		if errors.Is(err, io.EOF) {
			err = io.ErrUnexpectedEOF
		}
		if err != nil {
			return Row{}, errors.WithStack(err)
		}
		switch last := len(row.cells) - 1; {
		case token == json.Delim('{'), token == json.Delim('['):
			depth++
			if depth == 2 {
				opened = tokens.InputOffset() - 1
			}
			if depth > 2 || (depth == 2 && token == json.Delim('{')) {
				row.cells[last].nested = true
			}
		case token == json.Delim('}'), token == json.Delim(']'):
			depth--
			atKey = depth == 1
			if atKey && token == json.Delim('}') {
				row.cells[last].object = text[opened:tokens.InputOffset()]
			}
		case atKey:
			row.names = append(row.names, columnName(scalarText(token)))
			row.cells = append(row.cells, cell{})
			atKey = false
		default:
			row.cells[last].texts = append(row.cells[last].texts, textCell(scalarText(token)).texts...)
			atKey = depth == 1
		}
		if depth == 0 {
			break
		}
	}
	if tokens.InputOffset() != int64(len(text)) {
		return Row{}, errors.New("more follows the object")
	}
	return row, nil
}

func scalarText(token json.Token) string {
	switch value := token.(type) {
	case string:
		return trim(value)
	case json.Number:
		return value.String()
	case bool:
		return strconv.FormatBool(value)
	}
	return ""
}
