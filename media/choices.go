package media

import (
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/provenance/pair"
	"github.com/pkg/errors"
)

// Engine chooses how containers are read and written.
type Engine uint8

// The engines.
const (
	Auto  Engine = iota // edit in place where the container allows it, and else remux
	Libav               // always use libavformat
)

var engineNames = []string{Auto: "auto", Libav: "libav"}

// String returns "auto" or "libav".
func (e Engine) String() string { return engineNames[e] }

// MarshalText returns the engine's name.
func (e Engine) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText sets the engine from its name.
func (e *Engine) UnmarshalText(name []byte) error {
	i := slices.Index(engineNames, string(name))
	if i < 0 {
		return errors.Errorf("%q is not an engine; choose auto or libav", name)
	}
	*e = Engine(i)
	return nil
}

// Match says how the frames of a copy are paired with those of the video that it was made from.
type Match uint8

// The ways to pair frames.
const (
	// MatchAuto goes by the pictures: only by samples if the timing is the same, and by time if they cannot serve.
	MatchAuto = Match(pair.Auto)
	// MatchPictures compares every picture, and fails if it cannot.
	MatchPictures = Match(pair.ByPictures)
	// MatchTime goes by the time from each video's first frame, and decodes nothing.
	MatchTime = Match(pair.ByTime)
)

var matchNames = []string{MatchAuto: "auto", MatchPictures: "pictures", MatchTime: "time"}

// String returns "auto", "pictures" or "time".
func (m Match) String() string { return matchNames[m] }

// MarshalText returns the way's name.
func (m Match) MarshalText() ([]byte, error) { return []byte(m.String()), nil }

// UnmarshalText sets the way from its name.
func (m *Match) UnmarshalText(name []byte) error {
	i := slices.Index(matchNames, strings.ToLower(string(name)))
	if i < 0 {
		return errors.Errorf("%q is not one of auto, pictures and time", name)
	}
	*m = Match(i)
	return nil
}

// Checksum says what becomes of an ST 0601 set whose checksum is wrong or missing.
type Checksum uint8

// The choices for such a set.
const (
	RequireChecksum Checksum = iota // it is skipped
	IgnoreChecksum                  // its time is taken
)

var checksumNames = []string{RequireChecksum: "require", IgnoreChecksum: "ignore"}

// String returns "require" or "ignore".
func (c Checksum) String() string { return checksumNames[c] }

// MarshalText returns the choice's name.
func (c Checksum) MarshalText() ([]byte, error) { return []byte(c.String()), nil }

// UnmarshalText sets the choice from its name.
func (c *Checksum) UnmarshalText(name []byte) error {
	i := slices.Index(checksumNames, strings.ToLower(string(name)))
	if i < 0 {
		return errors.Errorf("%q is neither require nor ignore", name)
	}
	*c = Checksum(i)
	return nil
}
