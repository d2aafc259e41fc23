package fit

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
)

// Asynchronous KLV has only its position to place it, and a remux by ffmpeg moves it up to ten seconds ahead of its
// frames: the first ten seconds come in one burst, and the rest keep that lead. Such records are placed by their
// counts.

const (
	// minBurst is the least that a burst's counts span. A large frame can hold up the packets of a shorter time.
	minBurst = time.Second
	// ffmpegBurst is the span from which a burst is taken for ffmpeg's: its max_interleave_delta of 10 s, less one
	// packet at 1 Hz.
	ffmpegBurst = 9 * time.Second
	// maxBurstStep is how far apart two counts in a burst may be: a packet a second, with one lost.
	maxBurstStep = 2 * time.Second
	// crowd is how many records in one place are a burst whatever they say. No frame has so many of its own.
	crowd = 64
)

// burst is the state of a stream that runs ahead of its frames.
type burst struct {
	origin     Record // the last record whose position was right
	latest     Record
	firstFrame int64
	at         time.Duration // where the burst came
	lead       time.Duration // zero if the stream does not run ahead
}

// displaces reports whether a record is of the stream that runs ahead, and has yet to be moved.
func (b *burst) displaces(r *Record) bool {
	return b.lead > 0 && r.ByPosition && r.Rank == b.origin.Rank && r.Segment == b.origin.Segment
}

// leadOf returns how far ahead a record is by its count or, if that cannot be, as far as the one before.
func (b *burst) leadOf(r *Record) time.Duration {
	lead := r.Residual(&b.origin, 1)
	growth := min(2*r.since(&b.latest).Abs(), maxBurstStep) // the lead varies with the distance between packets
	if r.Repeats || lead < -StepThreshold || lead > b.lead+StepThreshold+growth {
		return b.lead
	}
	b.latest = *r
	if r.Elapsed > b.at {
		b.lead = lead
	}
	if b.lead < StepThreshold {
		b.lead = 0 // it has fallen into step
	}
	return lead
}

// undoBurst deals with the first n pending records, which are in one place, if they do not belong there. It returns
// accepted if it has moved or dropped some, and refused if they are to be judged as they are.
func (f *filter) undoBurst(n int, o outlook) verdict {
	for i := range n {
		if f.burst.displaces(&f.pending[i]) {
			f.moveBack(i)
			return accepted
		}
	}
	found, ok := findBurst(f.pending[:n])
	if !ok {
		if !f.trend.exists && f.pending[n-1].ByPosition && isCrowd(n, f.pending[n:]) {
			f.log.Note(doubt.Burst, 0, 0, doubt.Unbounded)
		}
		return refused
	}
	switch f.runsAhead(found, o) {
	case undecided:
		return undecided
	case accepted:
		f.beginLead(found)
	case refused: // they were held up, so only the last is in its place
		if !f.trend.exists {
			f.log.Note(doubt.Burst, 0, f.pending[found.first].Frame, found.span)
		}
		f.pending = slices.Delete(f.pending, found.first, found.last)
	}
	return accepted
}

// moveBack puts a pending record that came ahead of its frame in that frame's place.
func (f *filter) moveBack(i int) {
	r := f.pending[i]
	f.pending = slices.Delete(f.pending, i, i+1)
	lead := f.burst.leadOf(&r)
	r.Place = r.Moved(lead)
	r.ByPosition = false
	f.log.NoteLead(f.burst.firstFrame, r.Frame, lead)
	f.pending.insert(r)
}

// runsAhead decides whether the first record of a burst is the one that is in its place, and not the last.
func (f *filter) runsAhead(found burstExtent, o outlook) verdict {
	first := &f.pending[found.first]
	switch {
	case f.trend.fits(first) || f.trend.fits(&f.pending[0]):
		return accepted
	case f.trend.fits(&f.pending[found.last]):
		return refused
	case !o.mustDecide(first):
		return undecided
	}
	// Nothing came before it. Either the video began late, or the KLV runs ahead, and then it ends early.
	endsEarly := o.latest.Elapsed-f.pending[len(f.pending)-1].Elapsed > found.span/2
	if endsEarly || (found.span > ffmpegBurst && !o.isOver(first)) {
		return accepted
	}
	return refused
}

// beginLead has the records of a burst, and those after it, moved from now on.
func (f *filter) beginLead(found burstExtent) {
	first := f.pending[found.first]
	f.burst = burst{origin: first, latest: first, at: first.Elapsed, firstFrame: first.Frame}
	if f.trend.fits(&f.pending[0]) {
		f.burst.origin = f.pending[0]
	} else {
		// The records before the first say nothing that can be used, but each took its time.
		interval := found.span / time.Duration(found.members-1)
		f.burst.origin.Place = first.Moved(interval * time.Duration(found.first))
	}
	f.burst.lead = f.pending[found.last].Residual(&f.burst.origin, 1)
	f.pending = slices.Delete(f.pending, 0, found.first)
}

// isCrowd reports whether n records in one place, whatever they say, are a burst at the rate of the later ones.
func isCrowd(n int, later []Record) bool {
	if n >= crowd {
		return true
	}
	return n >= MinRun && len(later) > 1 && time.Duration(n-1)*(later[1].Elapsed-later[0].Elapsed) > minBurst
}

// burstExtent is where a burst lies among the records of one place.
type burstExtent struct {
	first, last int
	members     int
	span        time.Duration // of their counts
}

// findBurst returns the most records of one stream whose counts rise in small steps for over minBurst.
func findBurst(all []Record) (best burstExtent, ok bool) {
	for first := range all {
		if !all[first].ByPosition || all[first].Repeats || len(all)-first <= best.members {
			continue
		}
		found := burstExtent{first: first, last: first, members: 1}
		for i := first + 1; i < len(all) && all[i].Rank == all[first].Rank; i++ {
			if step := all[i].since(&all[found.last]); step > 0 && step <= maxBurstStep {
				found.last = i
				found.members++
			}
		}
		found.span = all[found.last].since(&all[first])
		if found.members >= MinRun && found.members > best.members && found.span > minBurst {
			best = found
		}
	}
	return best, best.members > 0
}
