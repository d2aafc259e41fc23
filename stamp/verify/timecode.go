package verify

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// count follows the time code from frame to frame.
type count struct {
	label   stamp.Timecode
	frame   int64
	elapsed time.Duration
	started bool
	repeats bool // the stream repeats fields, so that its labels may skip
	paired  bool // it labels pairs of frames
	stood   bool // the latest label was the same as the one before
	meant   bool // the labels are more than what an encoder writes when it is told nothing
}

var timecodeClauses = [...]string{bitstream.MPEG2: "ST 0604.3-09", bitstream.H264: "ST 0604.6, 11.2", bitstream.Other: "", bitstream.H265: "ST 0604.6, 12.3"}

func (c *Checker) checkTimecode(f *track.Frame) {
	k := &c.count
	k.repeats = k.repeats || f.Fields > 2
	if !f.HasLabel {
		if c.options.RequireTimecode && !f.Damaged {
			c.report(TimecodeMismatch, Error, f.Index, timecodeClauses[c.stream.Codec], text("the frame has no time code"))
		}
		return
	}
	before, frames, started := k.label, f.Index-k.frame, k.started
	label, gap := f.Label.Timecode, f.Elapsed-k.elapsed
	k.label, k.frame, k.elapsed, k.started = label, f.Index, f.Elapsed, true
	// Encoders of MPEG-2 count from zero, and some of the others repeat it for ever.
	if isZero := (label == stamp.Timecode{Drop: label.Drop}); !isZero && (!started || c.stream.Codec != bitstream.MPEG2) {
		k.meant = true
	}
	if !started || f.Label.Discontinuous || k.follows(before, label, frames, f.LabelRate) {
		return
	}
	if f.Duration > 0 { // where frames are missing, as at the end of a capture, their labels are too
		if skipped := int64((gap + f.Duration/2) / f.Duration); skipped > frames && within(f.LabelRate, before, label, skipped, skipped) {
			return
		}
	}
	grade := Warning
	if c.options.RequireTimecode || (k.meant && !f.Jump) {
		grade = Error
	}
	c.report(TimecodeMismatch, grade, f.Index, "ST 0603.2-07", func() string {
		return fmt.Sprintf("the time code breaks its count, from %s to %s", before, label)
	})
}

// follows reports whether one label can be so many frames after another.
func (k *count) follows(before, label stamp.Timecode, frames int64, rate stamp.TimecodeRate) bool {
	if rate == (stamp.TimecodeRate{}) { // all that can be told is that the frames count up, and then start again
		return frames > 1 || label.Frames == before.Frames+1 || (label.Seconds == (before.Seconds+1)%60 && label.Frames <= 4)
	}
	if k.repeats {
		return within(rate, before, label, frames-1, 3*frames)
	}
	// Above 30 frames a second, ST 12-1 itself labels pairs of frames: such a count stands and steps by turns.
	exact := rate.FrameRate()
	half, hasPairs := stamp.NewTimecodeRate(stamp.Rational{Num: exact.Num, Den: 2 * exact.Den})
	stood, stands := k.stood, label == before
	k.stood = stands
	if hasPairs && (k.paired || stands) {
		k.paired = (stands != stood || frames > 1) && within(half, before, label, frames/2, (frames+1)/2)
		return k.paired
	}
	return within(rate, before, label, frames, frames)
}

func within(rate stamp.TimecodeRate, before, label stamp.Timecode, least, most int64) bool {
	first, err := rate.Frame(before)
	for step := least; step <= most && err == nil; step++ {
		if rate.Label(first+step, before.Drop) == label {
			return true
		}
	}
	return false
}
