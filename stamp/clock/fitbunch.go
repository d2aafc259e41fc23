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
	first, last := t.findBunch(t.pending[:n])
	if last < 0 {
		return refused
	}
	from, to := &t.pending[first], &t.pending[last]
	span := to.since(from)
	isAhead := t.isOnLine(from)
	if !isAhead && !t.isOnLine(to) {
		// Nothing came before it. Either the video began late, or the KLV runs ahead, and then it ends early.
		if !o.isOver(from) && !o.urgent {
			return undecided
		}
		isAhead = o.latest.elapsed-t.pending[len(t.pending)-1].elapsed > span/2 || (span > ffmpegLead && !o.isOver(from))
	}
	if !isAhead {
		if !t.hasLine {
			t.doubts.late = span
			t.doubts.note(Bunched, 0, from.frame)
		}
		t.pending = slices.Delete(t.pending, first, last)
		return accepted
	}
	from.loose = false
	*b = bunch{origin: *from, latest: *from, lead: span}
	return accepted
}

// findBunch returns the first and the last of some records of one stream whose counts rise evenly for a long time.
func (t *fit) findBunch(all []record) (first, last int) {
	first = slices.IndexFunc(all, func(r record) bool { return r.loose && !r.repeats })
	if first < 0 {
		return 0, -1
	}
	last = first
	members := 1
	for i := first + 1; i < len(all) && all[i].rank == all[first].rank; i++ {
		if step := all[i].since(&all[last]); step > 0 && step <= lasting {
			last, members = i, members+1
		}
	}
	if members < leastRun || all[last].since(&all[first]) <= leastBunch {
		return 0, -1
	}
	return first, last
}

// putBack returns a record where its count says that it belongs or, if that cannot be, as far back as the one before.
func (t *fit) putBack(r record) record {
	b := &t.bunch
	lead := r.off(&b.origin, 1)
	if lead >= -leap && lead <= b.lead+leap+2*min(r.since(&b.latest).Abs(), time.Second) && !r.repeats {
		if b.latest, b.lead = r, lead; lead < leap && r.elapsed > b.origin.elapsed {
			b.lead = 0 // it has fallen into step
		} else if r.elapsed == b.origin.elapsed {
			b.lead = max(lead, leap) + lasting // the rest of the bunch is yet to come
		}
	} else {
		lead = b.lead
	}
	r.place, r.loose = r.moved(lead), false
	t.doubts.lead = max(t.doubts.lead, lead)
	t.doubts.note(Bunched, b.origin.frame, r.frame)
	return r
}
