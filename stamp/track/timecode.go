package track

import (
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// Timecode says what an Injector does about the Commercial Time Stamp. The zero value leaves it alone.
type Timecode struct {
	Mode TimecodeMode
	// Start is the label of the first frame shown, for [CountTimecode].
	Start stamp.Timecode
}

// TimecodeMode is where the labels come from.
type TimecodeMode uint8

// The modes.
const (
	LeaveTimecode TimecodeMode = iota
	// CountTimecode counts frames from a label, in display order. Repeated fields count.
	CountTimecode
	// ContainerTimecode counts in the same way, from the label in the [Stream].
	ContainerTimecode
	// DeriveTimecode counts from the UTC time of day of the first frame's stamp, be that new or old, and starts again
	// wherever the stamps leave the count by more than a frame.
	DeriveTimecode
	// RemoveTimecode takes the labels out. MPEG-2 must have them, so there they become zero.
	RemoveTimecode
)

func (t *Timecode) writes() bool { return t.Mode == CountTimecode || t.Mode == DeriveTimecode }

// forStream turns [ContainerTimecode] into a count from the stream's label.
func (t Timecode) forStream(stream *Stream) (Timecode, error) {
	switch {
	case t.Mode != ContainerTimecode:
		return t, nil
	case stream.Timecode == "":
		return t, errors.WithStack(ErrNoTimecode)
	}
	start, err := stamp.ParseTimecode(stream.Timecode)
	return Timecode{Mode: CountTimecode, Start: start}, errors.WithMessage(err, "the container's time code")
}
