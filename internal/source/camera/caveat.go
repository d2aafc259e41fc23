package camera

import (
	"fmt"

	"github.com/mispstamp/mispstamp/stamp/warning"
)

// caveat is a warning that a parser has for all the frames which take their time from its series.
type caveat struct {
	code    warning.Code
	message string
}

func (s *Series) warn(code warning.Code, format string, arguments ...any) {
	s.caveats = append(s.caveats, caveat{code: code, message: fmt.Sprintf(format, arguments...)})
}
