package timelist

import (
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// statusReader reads the column named status. It takes that for another program's unless it stands beside counts, or
// some cell is like ours.
type statusReader struct {
	fallback stamp.Status
	warnings *warnings

	isOurs       bool  // some row shows that the column is that of ST 0603
	firstForeign error // about the first row that does not
}

func (s *statusReader) read(c cells) (stamp.Status, error) {
	if c.status == "" {
		return s.fallback, nil
	}
	status, err := parseStatus(c.status)
	isLikeOurs := err == nil && (status.IsValid() || strings.HasPrefix(c.status, "0x"))
	if !c.columns.hasValue && !isLikeOurs {
		if s.firstForeign == nil {
			s.firstForeign = errors.Errorf("line %d: status %.40q is not a byte like 0x9F, as others are; "+
				"if the column is not that of ST 0603, rename it", c.line, c.status)
		}
		return s.fallback, nil
	}
	if !s.isOurs && !c.columns.hasValue && c.status == strconv.Itoa(int(status)) {
		s.warnings.add("its status %s is taken for the byte %s of ST 0603; if it is not that, rename the column",
			c.status, status)
	}
	s.isOurs = true
	return status, err
}

// finish refuses a column that is only partly ours.
func (s *statusReader) finish() error {
	if s.isOurs {
		return s.firstForeign
	}
	return nil
}

// parseStatus takes a byte in hexadecimal. Digits alone may be decimal, which a script makes of "0x9F": they are taken
// if that gives a valid status, since in hexadecimal a valid one ends in F.
func parseStatus(text string) (stamp.Status, error) {
	digits, marked := strings.CutPrefix(strings.ToLower(text), "0x")
	if n, err := strconv.ParseUint(digits, 16, 8); err == nil && (marked || n == 0 || stamp.Status(n).IsValid()) {
		return stamp.Status(n), nil
	}
	if n, err := strconv.ParseUint(text, 10, 8); err == nil && stamp.Status(n).IsValid() {
		return stamp.Status(n), nil
	}
	return 0, errors.Errorf("status %.40q is not a byte like 0x9F", text)
}
