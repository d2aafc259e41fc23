package rbsp

import "github.com/mispstamp/mispstamp/stamp"

// Clock is the part of a clock time stamp that H.264 (D.1.3) and H.265 (D.2.27) share: from the flag that says in
// which units it counts, to the hours.
type Clock struct {
	Timecode      stamp.Timecode
	Discontinuous bool
}

// Values of counting_type (H.264 Table D-3).
const (
	countAll      = 0
	countDropTwo  = 4 // the drop-frame counting of 29.97 Hz
	countDropSome = 6 // unspecified, which is all there is for the four labels of 59.94 Hz
)

// ReadClock reads a time stamp whose n_frames has so many bits. Fields that it leaves out are those of the latest
// in decode order, which it then becomes.
func (r *Reader) ReadClock(frameBits int, latest *stamp.Timecode) (c Clock) {
	r.Skip(1)
	counting := r.Int(5)
	full := r.Flag()
	c.Discontinuous = r.Flag()
	c.Timecode = *latest
	// The standards set cnt_dropped_flag only on the frame after a drop. FFmpeg's encoders set it on all, and no type.
	c.Timecode.Drop = r.Flag() || counting == countDropTwo || counting == countDropSome
	c.Timecode.Frames = r.Int(frameBits)
	for _, field := range [...]struct {
		value *int
		bits  int
	}{{&c.Timecode.Seconds, 6}, {&c.Timecode.Minutes, 6}, {&c.Timecode.Hours, 5}} {
		if !full && !r.Flag() {
			break
		}
		*field.value = r.Int(field.bits)
	}
	if r.OK() {
		*latest = c.Timecode
	}
	return c
}

// WriteClock writes a full time stamp. Dropped is how many labels drop-frame counting leaves out at the rate, and
// fieldTicks says that the stream's clock ticks twice a frame.
func (w *Writer) WriteClock(c Clock, frameBits, dropped int, fieldTicks bool) {
	t, counting := c.Timecode, countAll
	if t.Drop && dropped == 2 {
		counting = countDropTwo
	} else if t.Drop {
		counting = countDropSome
	}
	w.Flag(fieldTicks)
	w.Int(5, counting)
	w.Flag(true) // full_timestamp_flag
	w.Flag(c.Discontinuous)
	w.Flag(t.Drop && t.Frames == dropped && t.Seconds == 0 && t.Minutes%10 != 0)
	w.Int(frameBits, t.Frames)
	w.Int(6, t.Seconds)
	w.Int(6, t.Minutes)
	w.Int(5, t.Hours)
}
