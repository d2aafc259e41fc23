package track

import (
	"fmt"
	"time"
)

// oddity is a kind of thing to warn of.
type oddity int

const (
	damaged oddity = iota
	debris
	jumped
	gapped
	respaced
	stalled
	unstamped
	oddities
)

var oddityTexts = [oddities]struct{ subject, text string }{
	damaged:   {"frame", "is damaged, and passes unchanged"},
	debris:    {"packet", "is damaged, passes unchanged, and is not counted as a frame"},
	jumped:    {"frame", "follows a jump in the container's time, and has the discontinuity bit"},
	gapped:    {"frame", "follows a jump in the container's time, and has the discontinuity bit; if the gap is time that really passed, as while a link was down, use --gaps follow"},
	respaced:  {"frame", "has the same PTS as its neighbour, and gets a time between the frames around it"},
	stalled:   {"frame", "is shown no later than the frame before it, by the container's time"},
	unstamped: {"frame", "has no time in the source, and is left without a stamp"},
}

// maxWarnings is how often an oddity is told of before it is only counted.
const maxWarnings = 3

// warnings tells of oddities as they come, without flooding the log of a long recording.
type warnings struct {
	warn    func(string)
	counts  [oddities]int64
	misled  bool
	last    time.Duration
	hasLast bool
}

// note looks at each frame in display order. Time matters only when stamping.
func (w *warnings) note(f *frame, misled, stamping bool) {
	if f.Damaged {
		w.add(damaged, f)
	}
	if !stamping || f.Discard || !f.Timed {
		return
	}
	switch {
	case f.gap > 0:
		w.add(gapped, f)
	case f.Jump:
		w.add(jumped, f)
	case f.respaced:
		w.add(respaced, f)
	case w.hasLast && f.Elapsed <= w.last:
		w.add(stalled, f)
	}
	w.last, w.hasLast = f.Elapsed, true
	if misled && !w.misled && w.warn != nil {
		w.misled = true
		w.warn("its presentation times are in decode order; the stamps follow the order in which the frames are shown")
	}
}

func (w *warnings) add(kind oddity, f *frame) { w.addNumbered(kind, f.Index) }

func (w *warnings) addNumbered(kind oddity, number int64) {
	w.counts[kind]++
	if w.counts[kind] <= maxWarnings && w.warn != nil {
		w.warn(fmt.Sprintf("%s %d %s", oddityTexts[kind].subject, number, oddityTexts[kind].text))
	}
}

// sum tells of the oddities that were only counted.
func (w *warnings) sum() {
	for kind, count := range w.counts {
		if count > maxWarnings && w.warn != nil {
			w.warn(fmt.Sprintf("each of %d more %ss %s", count-maxWarnings, oddityTexts[kind].subject, oddityTexts[kind].text))
		}
	}
}
