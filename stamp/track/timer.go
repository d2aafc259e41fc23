package track

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

const (
	// maxStatedRate is from where a stream's stated rate is ignored: encoders of variable rates state the tick of their
	// clock there, usually 1,000 or 90,000 a second.
	maxStatedRate = 1000
	// maxRateStep is from how many ticks a step is no measure of the rate. It keeps the rate's terms from overflowing.
	maxRateStep = 1 << 28
	// unknownLength stands in for a frame's, which has to be over before time goes on after a jump.
	unknownLength = time.Millisecond
)

// timer places frames on the time line, in display order.
type timer struct {
	stream   Stream
	rate     stamp.Rational // the user's, or zero
	timeline *Timeline

	shown  []*frame
	placed int // how many of shown have their place, or are known to have none
	count  int64

	last, end moment // where the latest frame placed begins and ends
	shift     moment
	run       run
	afterJump bool          // the next time stamp does not continue the time line
	pause     time.Duration // that has passed in that jump
	succeeds  bool          // it began with another stream's frames
	untimed   bool          // a frame had no length, so that those after it have no place

	// For the rate that the time stamps themselves show.
	slot        int64 // the latest, or NoTimestamp
	sinceSlot   int64 // fields
	rateOfSlots stamp.Rational

	first      moment // of the first frame that is not discarded
	firstIndex int64
	hasFirst   bool
}

// run counts fields from a known time, so that a time is never a sum of rounded steps.
type run struct {
	from   moment
	fields int64
	rate   stamp.Rational
}

// add takes the next frame. One without a time stamp may have to wait for the next that has one.
func (t *timer) add(f *frame, othersHavePTS bool) {
	f.Index = t.count
	t.count++
	t.shown = append(t.shown, f)
	if f.Jump {
		t.afterJump = true
		t.slot = NoTimestamp
	}
	switch {
	case f.slot != NoTimestamp:
		t.learnRate(f)
		t.placeStamped(f)
	case t.awaitsRate(f):
	case !othersHavePTS || (t.slot != NoTimestamp && t.statedRate(f).IsKnown()) || len(t.shown)-t.placed > maxWait:
		t.placeWaiting()
	}
	t.sinceSlot += f.fields
}

// lacksHeaders reports whether f came before the headers that would state its rate, or is too damaged to name them.
func (t *timer) lacksHeaders(f *frame) bool {
	return !f.picture.Ordered || (t.stream.Codec == bitstream.MPEG2 && !f.picture.Rate.IsKnown())
}

// awaitsRate reports whether the stream began in the middle of a group, so that the next group may yet give a rate.
func (t *timer) awaitsRate(f *frame) bool {
	return !t.untimed && !t.run.rate.IsKnown() && !t.rateOf(f).IsKnown() && t.lacksHeaders(f) &&
		len(t.shown)-t.placed < urgentPackets
}

func (t *timer) learnRate(f *frame) {
	if base := t.stream.TimeBase; t.slot != NoTimestamp && f.slot-t.slot < maxRateStep {
		rate := stamp.Rational{Num: t.sinceSlot * base.Den, Den: 2 * (f.slot - t.slot) * base.Num}.Reduced()
		if rate.IsKnown() {
			t.rateOfSlots = rate
		}
	}
	t.slot = f.slot
	t.sinceSlot = 0
}

// statedRate returns the frame rate that the user, the stream or the container gives, or zero.
func (t *timer) statedRate(f *frame) stamp.Rational {
	switch stated := f.picture.Rate; {
	case t.rate.IsKnown():
		return t.rate
	case stated.IsKnown() && stated.Num < maxStatedRate*stated.Den:
		return stated
	}
	return t.stream.Rate
}

// ticksInField returns the length of a field by the stated rate, or zero.
func (t *timer) ticksInField(f *frame) float64 {
	rate := t.statedRate(f)
	base := t.stream.TimeBase
	if !rate.IsKnown() {
		return 0
	}
	return float64(rate.Den*base.Den) / float64(2*rate.Num*base.Num)
}

// succeed takes up the time line where another stream's frames, which are all placed, have left it.
func (t *timer) succeed(old *timer) {
	if !t.hasFirst {
		t.timeline.awaited--
	}
	t.succeeds = true
	t.timeline = old.timeline
	t.hasFirst = true
	t.first = old.first
	t.firstIndex = t.count - (old.count - old.firstIndex)
	t.last = old.last
	t.end = old.end
	t.shift = old.shift
	t.run = old.run
	t.slot = NoTimestamp
}

// rateOf returns the best frame rate there is for f, or zero.
func (t *timer) rateOf(f *frame) stamp.Rational {
	if rate := t.statedRate(f); rate.IsKnown() {
		return rate
	}
	return t.rateOfSlots
}

// placeStamped places f by its time stamp, and before it the frames that were waiting for one.
func (t *timer) placeStamped(f *frame) {
	waiting := t.shown[t.placed : len(t.shown)-1]
	rate := t.rateOf(f)
	var fields int64
	for _, g := range waiting {
		fields += g.fields
	}
	at := span(f.slot, t.stream.TimeBase)
	start := at // of the first that waits
	if rate.IsKnown() {
		start = at.sub(fieldsAt(fields, rate))
	}
	switch isFirst := f.Index == int64(len(waiting)) && !t.succeeds; {
	case isFirst:
		t.run = run{from: start, rate: rate}
		t.untimed = len(waiting) > 0 && !rate.IsKnown()
	case t.afterJump && t.pause == AsStated:
		t.run = run{from: start.add(t.shift), rate: rate}
		t.pause = 0
	case t.afterJump:
		t.shift = t.timeline.jump(start, t.last, t.end.add(moment{nanos: int64(t.pause)}), t.shift)
		t.pause = 0
		t.run = run{from: start.add(t.shift), rate: rate}
	case !t.statedRate(f).IsKnown() && rate.IsKnown():
		t.run.rate = rate
		t.untimed = false
	}
	for _, g := range waiting {
		t.placeNext(g)
	}
	t.run = run{from: at.add(t.shift), rate: rate}
	t.afterJump = false
	t.untimed = false
	t.placeNext(f)
}

// placeWaiting places the frames that have no time stamp, one after another.
func (t *timer) placeWaiting() {
	if t.placed < len(t.shown) && !t.run.rate.IsKnown() && !t.untimed {
		t.run.rate = t.rateOf(t.shown[len(t.shown)-1])
	}
	for _, f := range t.shown[t.placed:] {
		t.afterJump = t.afterJump || t.slot == NoTimestamp
		t.placeNext(f)
	}
}

// placeNext places f where the run has got to.
func (t *timer) placeNext(f *frame) {
	t.placed++
	if t.untimed {
		return
	}
	f.at = t.run.from
	f.shift = t.shift
	f.Timed = true
	if t.run.fields > 0 {
		f.at = f.at.add(fieldsAt(t.run.fields, t.run.rate))
	}
	rate := t.rateOf(f)
	if !rate.IsKnown() && t.lacksHeaders(f) {
		rate = t.run.rate
	}
	if rate != t.run.rate {
		t.run = run{from: f.at, rate: rate}
	}
	t.run.fields += f.fields
	t.last = f.at
	t.end = f.at.add(moment{nanos: int64(unknownLength)})
	t.untimed = !rate.IsKnown()
	if !t.untimed {
		f.length = fieldsAt(f.fields, rate)
		t.end = f.at.add(f.length)
	}
	if !t.hasFirst && !f.Discard {
		t.first = f.at
		t.firstIndex = f.Index
		t.hasFirst = true
		t.timeline.report(f.at)
	}
}

// finish follows the last frame. If every frame is discarded, the first is the origin.
func (t *timer) finish() {
	if !t.hasFirst && len(t.shown) > 0 {
		t.first = t.shown[0].at
		t.hasFirst = true
		t.timeline.report(t.first)
	}
}

// peek returns the next frame once its distance from the first frame shown is known, and else nil.
func (t *timer) peek(urgent bool) *frame { return t.peekAt(0, urgent) }

// peekAt is peek for the frame i places after the next.
func (t *timer) peekAt(i int, urgent bool) *frame {
	if t.placed <= i {
		return nil
	}
	f := t.shown[i]
	if !f.Timed {
		return f
	}
	if !t.hasFirst || !t.timeline.settle(urgent) {
		return nil
	}
	at := f.at
	if t.rate.IsKnown() && !t.stream.Raw {
		at = t.first.add(fieldsAt(2*(f.Index-t.firstIndex), t.rate))
	}
	f.PTS = f.at.sub(f.shift).floor()
	f.Elapsed = at.sub(t.timeline.origin).floor()
	f.Duration = f.length.floor()
	return f
}

// pop removes the frame that peek returned.
func (t *timer) pop() {
	t.shown = slices.Delete(t.shown, 0, 1)
	t.placed--
}
