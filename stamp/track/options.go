package track

import (
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Options says what an Injector does.
type Options struct {
	// Clock gives each frame its time. Without one, no stamp is written.
	Clock clock.Clock
	// Unit is that of the stamps written. Only H.265 has nanoseconds.
	Unit stamp.Unit
	// Existing says what becomes of stamps that are there already. It governs the time code too, if one is to be
	// written. If neither is, [Replace] strips the stamps.
	Existing Existing
	// Timecode says what becomes of the time code.
	Timecode Timecode
	// Labels, if set, has the time code of each frame, for [ContainerTimecode].
	Labels Labels
	// Converter tells a stamp's time of day, for [DeriveTimecode].
	Converter stamp.Converter
	// Record, if set, is given the time of each packet that holds a frame or a field, for a writer that keeps time in
	// the container. Packets are numbered from 0. A frame that keeps its own stamp has that for its time.
	Record func(packet int64, time clock.Reading)
	// OnlyRecord leaves the precision stamps as they are, and so serves any codec.
	OnlyRecord bool
	// Revise, if set, takes the place of Clock and Timecode. It is shown each frame in display order, and the next if
	// it has several stamps and that can be waited for. It returns the stamps to write in place of the frame's, or nil.
	Revise func(frame, next *Frame) []Found
	// CanRevise, if set, is asked before Revise is shown a frame, and may have that wait for later ones unless it is
	// urgent. Ahead returns that frame for 0, the next for 1 and so on, or nil for one that has not come.
	CanRevise func(ahead func(int) *Frame) bool
	// Rate, if set, spaces the frames by their display position, in place of the container's time stamps.
	// In a raw stream it replaces the stated rate, and repeated fields still count.
	Rate stamp.Rational
	// ByPictureOrder takes the display order from the pictures, as a decoder does, even where the PTS say otherwise.
	ByPictureOrder bool
	// Gaps says what a long step forward in the container's time is taken for.
	Gaps Gaps
	// Watch, if set, is shown each frame that ends up with a stamp, in display order.
	Watch func(*Frame, stamp.Stamp)
	// Lag holds each frame until the next has been shown to Watch, if that can be waited for.
	Lag bool
	// Inspect, if set, is shown each packet with its number as it is pushed, for a Clock that finds its time in them.
	Inspect func(number int64, data []byte)
	// Timeline, if set, is shared with the other video streams of the program.
	Timeline *Timeline
	// Warn, if set, is told of what was odd but no reason to stop.
	Warn func(message string)
	// OnWarning, if set, is told the same as values. Their File is "" and their Stream -1.
	OnWarning func(warning.Warning)
}

func (o *Options) stamps() bool { return o.Clock != nil && !o.OnlyRecord }

func (o *Options) strips() bool {
	return o.Clock == nil && !o.Timecode.writes() && o.Existing == Replace
}

// Existing says what becomes of the stamps that a stream has already.
type Existing uint8

// The choices for existing stamps.
const (
	Fail    Existing = iota // refuse the stream, with [ErrStamped]
	Keep                    // stamp only the frames that have no readable stamp
	Replace                 // remove them all
)

var existingNames = []string{Fail: "fail", Keep: "keep", Replace: "replace"}

// String returns "fail", "keep" or "replace".
func (e Existing) String() string { return existingNames[e] }

// MarshalText returns the choice's name.
func (e Existing) MarshalText() ([]byte, error) { return []byte(e.String()), nil }

// UnmarshalText sets the choice from its name.
func (e *Existing) UnmarshalText(name []byte) error {
	i := slices.Index(existingNames, strings.ToLower(string(name)))
	if i < 0 {
		return errors.Errorf("%q is not one of fail, keep and replace", name)
	}
	*e = Existing(i)
	return nil
}

// Errors that an option can cure.
var (
	ErrStamped        = errors.New("it already has time stamps")
	ErrLabelled       = errors.New("it already has a time code")
	ErrNoTimecode     = errors.New("the container has no time code")
	ErrNoTimecodeRate = errors.New("its frame rate is none of those that SMPTE ST 12-1 has time code for")
	ErrNoRate         = errors.New("it has neither presentation times nor a frame rate")
	ErrNoNano         = errors.New("ST 0604 defines nanosecond stamps only for H.265")
)
