package klvplace

import (
	"cmp"
	"time"

	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

const (
	// ptsPeriod is that of a transport stream's clock, 2³³ ticks of 90 kHz, to the nanosecond.
	ptsPeriod = (1<<33*time.Millisecond + 45) / 90
	// ptsRounding is more than truncating two times to nanoseconds can add, and far less than a tick.
	ptsRounding = 10 * time.Nanosecond
	// usualFrameLength stands in where no frame has told its own. It is about that of 30 frames a second.
	usualFrameLength = time.Second / 32
)

// stream is what has been learnt of one KLV stream.
type stream struct {
	index   int
	decoder klv.Decoder

	latest     stamp.Stamp
	hasLatest  bool
	fallingFor int // for how many more packets a small step back of its counts is remembered

	firstPosition int64 // of its first packet, be that sound or not
	side          timing.Side
	firstOfPTS    arrival // the first packet with the latest PTS
	isForeign     bool    // its PTS is on another clock than the video's
	order         decodeOrder

	placed    fit.Record // its latest that has a date, if hasPlaced
	hasPlaced bool
	conflicts int // in a row, with other streams
}

// arrival is a packet's time that has yet to be placed.
type arrival struct {
	fit.Report
	stream   *stream
	pts      time.Duration
	hasPTS   bool
	isStuck  bool // its PTS stands still while the counts go on
	position int64

	isReached bool  // the frames have come as far as its position
	reachedAt int64 // the index of the latest frame at that time
}

func newStream(first Packet) *stream {
	s := &stream{index: first.Stream, firstPosition: first.Position}
	if first.HasPTS {
		s.side = timing.BeforeFrame
	}
	return s
}

// receive compares a packet with those before it in the stream.
func (s *stream) receive(packet Packet, report fit.Report, frameLength time.Duration) arrival {
	step := report.Stamp.Sub(s.latest)
	s.fallingFor = max(s.fallingFor-1, 0)
	if s.hasLatest && step < 0 && step > -fit.ReorderReach {
		s.fallingFor = fit.ReorderFrames
	}
	report.Rising = s.fallingFor == 0
	report.Repeats = s.hasLatest && step == 0
	s.latest = report.Stamp
	s.hasLatest = true

	a := arrival{Report: report, stream: s, pts: packet.PTS, hasPTS: packet.HasPTS, position: packet.Position}
	first := &s.firstOfPTS
	if !a.hasPTS || !first.hasPTS || a.pts != first.pts {
		*first = a
		return a
	}
	// Packets of one frame may share a PTS, but not those whose counts are a frame apart.
	if a.Stamp.Sub(first.Stamp).Abs() >= cmp.Or(frameLength, usualFrameLength) {
		first.isStuck = true
	}
	a.isStuck = first.isStuck
	return a
}

func (a *arrival) hasRunningPTS() bool { return a.hasPTS && !a.isStuck }

// since returns how much later than a frame a synchronous packet is.
func (a *arrival) since(f *timeline.SeenFrame) time.Duration {
	distance := a.pts - f.PTS
	distance -= distance.Round(ptsPeriod)
	if distance.Abs() < ptsRounding { // a packet with the frame's PTS must be at no distance from it
		return 0
	}
	return distance
}
