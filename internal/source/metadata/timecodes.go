package metadata

import (
	"math"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/anc"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const (
	// maxWaiting bounds the time codes that wait for frames which never come: nine minutes' at 30 frames a second.
	maxWaiting = 1 << 14
	// Ancillary data may be in decode order. A frame's has come once a packet is later than the 16 frames that a
	// decoder can hold (H.264 A.3.1), and one that is keptBehind places before a frame's own is of no later frame.
	maxReordering, keptBehind = 16, 64
	// maxFrameDigits is the highest rate that SMPTE ST 12-1 counts. Above it, a time code counts pairs of frames.
	maxFrameDigits = 30
	// ptsPeriod is after how long the 33 bits of a PTS wrap, at 90 kHz.
	ptsPeriod = (1<<33*time.Millisecond + 45) / 90
)

// Timecodes is the ancillary time code beside one video stream. It is a [track.Labels].
type Timecodes struct {
	video    *container.Stream
	waiting  []placedTimecode // in the order in which they came
	reached  time.Duration    // the PTS of the latest packet
	begun    bool
	ended    bool
	previous stamp.Timecode
}

type placedTimecode struct {
	anc.Timecode
	pts time.Duration
}

// add takes a packet's time code, which may be nil.
func (t *Timecodes) add(pts time.Duration, timecode *anc.Timecode) {
	t.reached = pts
	t.begun = true
	if timecode != nil {
		t.waiting = t.waiting[max(len(t.waiting)-maxWaiting, 0):]
		t.waiting = append(t.waiting, placedTimecode{Timecode: *timecode, pts: pts})
	}
}

// after returns how much later than a frame a PTS is, on a clock that may have wrapped.
func after(pts time.Duration, f *clock.Frame) time.Duration {
	distance := pts - f.PTS
	return distance - distance.Round(ptsPeriod)
}

// find returns the place of the time code that lies within half a frame of one, or -1.
func (t *Timecodes) find(f *clock.Frame) int {
	return slices.IndexFunc(t.waiting, func(w placedTimecode) bool {
		return 2*after(w.pts, f).Abs() < max(f.Duration, time.Millisecond)
	})
}

// HasCome implements [track.Labels].
func (t *Timecodes) HasCome(f clock.Frame) bool {
	return t.ended || t.find(&f) >= 0 || (t.begun && after(t.reached, &f) > maxReordering*f.Duration)
}

// Label implements [track.Labels].
func (t *Timecodes) Label(f clock.Frame, _ stamp.Stamp) (track.SourceLabel, bool) {
	i := t.find(&f)
	if i < 0 || f.Duration <= 0 {
		return track.SourceLabel{}, false
	}
	found := t.waiting[i]
	t.waiting = t.waiting[max(i-keptBehind, 0):]
	t.waiting = slices.DeleteFunc(t.waiting, func(w placedTimecode) bool { return w.pts == found.pts })

	label := track.SourceLabel{Timecode: found.Timecode.Timecode, Rate: int(math.Round(1 / f.Duration.Seconds()))}
	if label.Rate > maxFrameDigits {
		label.Frames *= 2
		if t.isSecondOfPair(found.Timecode, label.Rate) {
			label.Frames++
		}
	}
	t.previous = found.Timecode.Timecode
	return label, true
}

// isSecondOfPair goes by the flag, which has one place in 25-frame systems and another in the rest. Not all equipment
// sets it, so a repeat counts too.
func (t *Timecodes) isSecondOfPair(timecode anc.Timecode, rate int) bool {
	isFlagged := timecode.IsSecondAt60
	if rate%25 == 0 {
		isFlagged = timecode.IsSecondAt50
	}
	return isFlagged || timecode.Timecode == t.previous
}
