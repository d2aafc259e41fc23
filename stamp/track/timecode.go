package track

import (
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Timecode says what an Injector does about the Commercial Time Stamp. The zero value leaves it alone.
type Timecode struct {
	Mode TimecodeMode
	// Start is the time code of the first frame shown, for [CountTimecode].
	Start stamp.Timecode
}

// TimecodeMode is where the time code comes from.
type TimecodeMode uint8

// The modes.
const (
	LeaveTimecode TimecodeMode = iota
	// CountTimecode counts frames from Start, in display order. Repeated fields count.
	CountTimecode
	// ContainerTimecode counts in the same way, from the [Stream]'s time code, and again from each that [Labels] has.
	ContainerTimecode
	// DeriveTimecode counts from the UTC time of day of the first frame's stamp, be that new or old, and starts again
	// wherever the stamps leave the count by more than a frame.
	DeriveTimecode
	// RemoveTimecode takes it out. MPEG-2 must have one, so there it becomes zero.
	RemoveTimecode
)

func (t *Timecode) writes() bool { return t.Mode != LeaveTimecode && t.Mode != RemoveTimecode }

// Labels is a time code that comes frame by frame, such as that of SDI.
type Labels interface {
	// HasCome reports whether a frame's time code is known, or known to be absent.
	HasCome(clock.Frame) bool
	// Label is asked once about each frame, in display order, with the stamp that it will have, or the zero one.
	Label(clock.Frame, stamp.Stamp) (SourceLabel, bool)
}

// SourceLabel is a time code that counts so many frames a second, which need not be the stream's.
type SourceLabel struct {
	stamp.Timecode
	Rate int
}

// forStream turns [ContainerTimecode] into a count from the stream's time code, if it has one.
func (t Timecode) forStream(stream *Stream, labels Labels) (Timecode, error) {
	switch {
	case t.Mode != ContainerTimecode, stream.Timecode == "" && labels != nil:
		return t, nil
	case stream.Timecode == "":
		return t, errors.WithStack(ErrNoTimecode)
	}
	start, err := stamp.ParseTimecode(stream.Timecode)
	return Timecode{Mode: CountTimecode, Start: start}, errors.WithMessage(err, "the container's time code")
}
