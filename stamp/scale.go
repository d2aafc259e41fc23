package stamp

import (
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// Scale says what a stamp's count means.
type Scale uint8

// The scales in use.
const (
	MISP  Scale = iota // TAI − 8.000082 s, as ST 0603.5 defines it
	MISP8              // TAI − 8 s, as MISB practice had it before (ST 0603.5, Appendix A)
	POSIX              // UTC without its leap seconds, which most fielded systems write
)

var scaleNames = []string{MISP: "misp", MISP8: "misp8", POSIX: "posix"}

// String returns "misp", "misp8" or "posix".
func (s Scale) String() string { return scaleNames[s] }

// MarshalText returns the scale's name.
func (s Scale) MarshalText() ([]byte, error) { return []byte(s.String()), nil }

// UnmarshalText sets the scale from its name.
func (s *Scale) UnmarshalText(name []byte) error {
	i := slices.Index(scaleNames, strings.ToLower(string(name)))
	if i < 0 {
		return errors.Errorf("%q is not a scale; choose misp, misp8 or posix", name)
	}
	*s = Scale(i)
	return nil
}
