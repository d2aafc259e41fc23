package clock

import (
	"slices"
	"time"
)

// Asynchronous KLV has only its position to place it, and a remux by ffmpeg moves it up to ten seconds ahead of its
// frames: the first ten seconds come in one bunch, and the rest keep that lead. Such records are placed by their counts.

const (
	leastBunch = time.Second // a large frame can hold up the packets of a shorter time
	ffmpegLead = 9 * time.Second
)

// bunch is the state of a stream that runs ahead.
type bunch struct {
	origin record // the last whose position was right
	latest record
	from   int64         // the frame
	at     time.Duration // where the bunch came
	lead   time.Duration // zero if it does not
}

// spread deals with the first n pending records, which are in one place, if they are out of place. It returns accepted
// if it has moved or dropped some.
func (t *fit) spread(n int, o outlook) verdict {
	b := &t.bunch
	for i, r := range t.pending[:n] {
		if b.lead > 0 && r.loose && r.rank == b.origin.rank && r.segment == b.origin.segment {
			t.pending = slices.Delete(t.pending, i, i+1)
			t.insert(t.putBack(r))
			return accepted
		}
	}
	first, last, members := findBunch(t.pending[:n])
	if last < 0 {
		if !t.hasLine && t.pending[n-1].loose && t.isCrowd(n) {
			t.doubts.note(Bunched, 0, 0)
		}
		return refused
	}
	from, to := &t.pending[first], &t.pending[last]
	span := to.since(from)
	isAhead := t.isOnLine(from) || t.isOnLine(&t.pending[0])
	if !isAhead && !t.isOnLine(to) {
		// Nothing came before it. Either the video began late, or the KLV runs ahead, and then it ends early.
		if !o.isOver(from) && !o.urgent {
			return undecided
		}
		isAhead = o.latest.elapsed-t.pending[len(t.pending)-1].elapsed > span/2 || (span > ffmpegLead && !o.isOver(from))
	}
	if !isAhead {
		if !t.hasLine {
			t.doubts.note(Bunched, 0, from.frame)
		}
		t.pending = slices.Delete(t.pending, first, last)
		return accepted
	}
	// Those before it say nothing that can be used, but each took its time.
	*b = bunch{origin: *from, latest: *from, at: from.elapsed, from: from.frame}
	if t.isOnLine(&t.pending[0]) {
		b.origin = t.pending[0]
	} else {
		b.origin.place = from.moved(span / time.Duration(members-1) * time.Duration(first))
	}
	b.lead = to.off(&b.origin, 1)
	t.pending = slices.Delete(t.pending, 0, first)
	return accepted
}

// isCrowd reports whether the first n pending records, whatever they say, are more than a second's at the rate of the next.
func (t *fit) isCrowd(n int) bool {
	const many = 64
	later := t.pending[n:]
	return n >= many || (n >= leastRun && len(later) > 1 && time.Duration(n-1)*(later[1].elapsed-later[0].elapsed) > leastBunch)
}

// findBunch returns the first and the last of the most records of one stream whose counts rise evenly for a long time.
func findBunch(all []record) (first, last, members int) {
	last = -1
	for from := range all {
		to, n := from, 1
		if !all[from].loose || all[from].repeats || len(all)-from <= members {
			continue
		}
		for i := from + 1; i < len(all) && all[i].rank == all[from].rank; i++ {
			if step := all[i].since(&all[to]); step > 0 && step <= 2*time.Second {
				to, n = i, n+1
			}
		}
		if n >= leastRun && n > members && all[to].since(&all[from]) > leastBunch {
			first, last, members = from, to, n
		}
	}
	return first, last, members
}

// putBack returns a record where its count says that it belongs or, if that cannot be, as far back as the one before.
func (t *fit) putBack(r record) record {
	b := &t.bunch
	lead := r.off(&b.origin, 1)
	if lead >= -leap && lead <= b.lead+leap+2*min(r.since(&b.latest).Abs(), time.Second) && !r.repeats {
		if b.latest = r; r.elapsed > b.at {
			b.lead = lead
		}
		if b.lead < leap {
			b.lead = 0 // it has fallen into step
		}
	} else {
		lead = b.lead
	}
	r.place, r.loose = r.moved(lead), false
	t.doubts.lead = max(t.doubts.lead, lead)
	t.doubts.note(Bunched, b.from, r.frame)
	return r
}
