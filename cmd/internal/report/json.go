package report

import (
	"encoding/json"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

// writeJSONLine writes one line, in which names and messages are as they are on a terminal, with no escapes for HTML.
func writeJSONLine[T verify.Report | eventLine | probeJSON | rewriteJSON](w io.Writer, line T) error {
	encoder := json.NewEncoder(w)
	encoder.SetEscapeHTML(false)
	return errors.WithStack(encoder.Encode(line))
}
