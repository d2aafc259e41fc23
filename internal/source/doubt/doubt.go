// Package doubt turns what a clock did not take at its word into warnings.
package doubt

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Doubt is a clock's doubt, with the code of its warning.
type Doubt struct {
	clock.Doubt
	Code warning.Code
}

// Of gives doubts the codes of their kinds.
func Of(doubts []clock.Doubt) []Doubt {
	all := make([]Doubt, len(doubts))
	for i, d := range doubts {
		all[i] = Doubt{Doubt: d, Code: codeOf(d.Kind)}
	}
	return all
}

func codeOf(kind clock.DoubtKind) warning.Code {
	switch kind {
	case clock.Repeated, clock.Frozen, clock.NoDate, clock.Wild, clock.Conflicting:
		return warning.RecordRejected
	case clock.Stepped:
		return warning.ClockStep
	case clock.Paced:
		return warning.ClockSpeed
	case clock.Unanchored:
		return warning.Holdover
	default:
		return warning.RecordMisplaced
	}
}

// Warn gives the doubt's warning.
func (d Doubt) Warn(warnings warn.Func) {
	var count int64 // not known, if the frames run to the end
	if d.Last >= d.First {
		count = d.Last - d.First + 1
	}
	warnings.Frames(d.First, count).Doubt(d.Size).Tell(d.Code, d.Message)
}

// Reporter warns of the doubts of one stream's clock.
type Reporter struct {
	Stream int
	// Doubts returns all that the clock has so far. If it is final, no more frames will come.
	Doubts func(final bool) []Doubt
	Warn   warn.Func

	told map[identity]bool
}

// identity tells a doubt from the others while it grows.
type identity struct {
	code  warning.Code
	kind  clock.DoubtKind
	first int64 // of a step, because each of those is a doubt of its own
}

// ReportNew tells of each doubt when it first shows. That is for a live input, whose end may be days away.
func (r *Reporter) ReportNew() {
	if r.told == nil {
		r.told = map[identity]bool{}
	}
	soFar := r.Warn.Stream(r.Stream).Reworded(func(message string) string {
		return fmt.Sprintf("stream %d, so far: %s", r.Stream, message)
	})
	for _, d := range r.Doubts(false) {
		id := identity{code: d.Code, kind: d.Kind}
		if d.Kind == clock.Stepped {
			id.first = d.First
		}
		if !r.told[id] {
			r.told[id] = true
			d.Warn(soFar)
		}
	}
}

// ReportAll follows the last frame.
func (r *Reporter) ReportAll() {
	for _, d := range r.Doubts(true) {
		d.Warn(r.Warn.InStream(r.Stream))
	}
}
