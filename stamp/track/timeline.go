package track

import "github.com/mispstamp/mispstamp/internal/timing"

// Timeline makes the video streams of one program share a first frame and their jumps, so that frames which are shown
// together get the same time. Give it to all their Injectors before the first packet. The zero value is ready.
type Timeline struct {
	awaited   int // streams that have yet to show a frame
	origin    moment
	hasOrigin bool
	fixed     bool
	shift     moment // what the latest jump adds to the container's time
}

// report gives the time of a stream's first frame shown.
func (t *Timeline) report(first moment) {
	if !t.fixed && (!t.hasOrigin || first.nanos < t.origin.nanos) {
		t.origin = first
		t.hasOrigin = true
	}
	t.awaited--
}

// settle reports whether the origin is known. Streams that stay silent are not awaited once it is urgent: a file is
// interleaved by time, so they start later.
func (t *Timeline) settle(urgent bool) bool {
	if t.awaited <= 0 || urgent {
		t.fixed = true
	}
	return t.fixed
}

// jump returns the shift for a stream whose container time goes on at raw, when its time line had reached end under
// the shift own. It is that of another stream which has made the same jump, if that fits.
func (t *Timeline) jump(raw, last, end, own moment) moment {
	if at := raw.add(t.shift); t.shift == own || at.nanos <= last.nanos || at.sub(end).floor() > timing.MaxStep {
		t.shift = end.sub(raw)
	}
	return t.shift
}
