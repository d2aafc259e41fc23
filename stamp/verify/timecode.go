package verify

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// maxDropped is the most time codes that drop-frame counting leaves out of a minute, at 59.94 Hz.
const maxDropped = 4

// timecodeCount follows the time code from frame to frame.
type timecodeCount struct {
	// Of the latest frame that had one:
	timecode stamp.Timecode
	frame    int64
	elapsed  time.Duration
	started  bool

	repeatsFields bool // so that the count may skip
	countsPairs   bool // of frames
	stood         bool // the latest time code was the same as the one before
	isDeliberate  bool // it is more than what an encoder writes when it is told nothing
}

var timecodeClauses = [...]string{
	bitstream.MPEG2: "ST 0604.3-09",
	bitstream.H264:  "ST 0604.6, 11.2",
	bitstream.H265:  "ST 0604.6, 12.3",
	bitstream.Other: "",
}

func (c *Checker) checkTimecode(f *track.Frame) {
	k := &c.timecode
	k.repeatsFields = k.repeatsFields || f.Fields > 2
	if !f.HasLabel {
		if c.options.RequireTimecode && !f.Damaged {
			clause := timecodeClauses[c.stream.Codec]
			c.report(TimecodeMismatch, Error, f.Index, clause, text("the frame has no time code"))
		}
		return
	}
	before := k.timecode
	if k.add(f, c.stream.Codec) {
		return
	}
	grade := Warning
	if c.options.RequireTimecode || (k.isDeliberate && !f.Jump) {
		grade = Error
	}
	c.report(TimecodeMismatch, grade, f.Index, "ST 0603.2-07", func() string {
		return fmt.Sprintf("the time code breaks its count, from %s to %s", before, f.Label.Timecode)
	})
}

// add takes the next frame that has a time code, and reports whether that is in order.
func (k *timecodeCount) add(f *track.Frame, codec bitstream.Codec) bool {
	before, now := k.timecode, f.Label.Timecode
	frames := f.Index - k.frame
	passed := f.Elapsed - k.elapsed
	isFirst := !k.started
	k.timecode = now
	k.frame = f.Index
	k.elapsed = f.Elapsed
	k.started = true

	// Encoders of MPEG-2 count from zero, and some of the others repeat it for ever.
	isZero := now == stamp.Timecode{Drop: now.Drop}
	if !isZero && (isFirst || codec != bitstream.MPEG2) {
		k.isDeliberate = true
	}
	if isFirst || f.Label.Discontinuous || k.follows(before, now, frames, f.LabelRate) {
		return true
	}
	if f.Duration <= 0 {
		return false
	}
	// Where frames are missing, as at the end of a capture, their time codes are too.
	due := int64((passed + f.Duration/2) / f.Duration)
	return due > frames && within(f.LabelRate, before, now, due, due)
}

// follows reports whether one time code can be so many frames after another.
func (k *timecodeCount) follows(before, now stamp.Timecode, frames int64, rate stamp.TimecodeRate) bool {
	if rate == (stamp.TimecodeRate{}) { // all that can be told is that the frames count up, and then start again
		beginsSecond := now.Seconds == (before.Seconds+1)%60 && now.Frames <= maxDropped
		return frames > 1 || now.Frames == before.Frames+1 || beginsSecond
	}
	if k.repeatsFields { // a frame is shown for up to three periods
		return within(rate, before, now, frames-1, 3*frames)
	}
	// Above 30 frames a second, ST 12-1 itself counts pairs of frames: such a count stands and steps by turns.
	exact := rate.FrameRate()
	half, hasPairs := stamp.NewTimecodeRate(stamp.Rational{Num: exact.Num, Den: 2 * exact.Den})
	stands := now == before
	alternates := stands != k.stood
	k.stood = stands
	if hasPairs && (k.countsPairs || stands) {
		k.countsPairs = (alternates || frames > 1) && within(half, before, now, frames/2, (frames+1)/2)
		return k.countsPairs
	}
	return within(rate, before, now, frames, frames)
}

// within reports whether one time code is from least to most frames after another.
func within(rate stamp.TimecodeRate, before, now stamp.Timecode, least, most int64) bool {
	first, err := rate.Frame(before)
	for step := least; step <= most && err == nil; step++ {
		if rate.Label(first+step, before.Drop) == now {
			return true
		}
	}
	return false
}
