package verify

import (
	"cmp"
	"fmt"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
)

// CheckSequence takes some inputs as one recording, in the order of their stamps. It adds an error to each that
// overlaps one before it, or that follows a hole: a frame or more that is lost, or with the policy's MaxGap, more time
// than that between two frames. A gap or a cut within an input is an error too. The reports are then to be graded and
// judged again.
func CheckSequence(reports []*Report, policy *Policy) {
	order := slices.DeleteFunc(slices.Clone(reports), func(r *Report) bool { return r.Extent == nil })
	slices.SortStableFunc(order, func(a, b *Report) int { return a.First.Compare(b.First) })
	if len(order) == 0 {
		return
	}
	for _, r := range order {
		r.checkWithin(policy)
	}
	latest := order[0] // that which reaches furthest
	for _, r := range order[1:] {
		step := r.First.Sub(latest.Last)
		frame := latest.End().Sub(latest.Last)
		limit := policy.MaxGap
		if limit == 0 {
			limit = frame * 3 / 2
		}
		switch {
		case step <= min(frame, r.End().Sub(r.Last))/2:
			shared := min(latest.End().Sub(r.First), r.End().Sub(r.First))
			r.addBetween(Overlap, fmt.Sprintf("it has %s in common with %s", spoken.Duration(shared), latest.File))
		case limit > 0 && step > limit:
			addHole(latest, r, step-frame)
		}
		if r.Last.After(latest.Last) {
			latest = r
		}
	}
}

// checkWithin holds an input to being one recording itself.
func (r *Report) checkWithin(policy *Policy) {
	hasGap := false
	for i := range r.Findings {
		if f := &r.Findings[i]; f.Code == Gap {
			f.Severity = Error
			f.Requirement = cmp.Or(f.Requirement, "--sequence")
			hasGap = true
		}
	}
	for _, s := range r.Streams {
		if s.furthestBack > leastGap {
			r.addBetween(Overlap, "at a cut, its stamps go back by "+spoken.Duration(s.furthestBack))
		}
		if !hasGap && policy.MaxGap == 0 && s.longestCut > leastGap+s.LastInterval {
			r.addBetween(Gap, "at a cut, its stamps go on by "+spoken.Duration(s.longestCut))
		}
	}
}

// addHole holds it against the later input, unless the earlier is out of place, as one from 1970 is.
func addHole(before, after *Report, length time.Duration) {
	size := spoken.Duration(length)
	if before.isOutOfPlace() && !after.isOutOfPlace() {
		before.addBetween(Gap, fmt.Sprintf("it ends %s before the start of %s", size, after.File))
		return
	}
	after.addBetween(Gap, fmt.Sprintf("it begins %s after the end of %s", size, before.File))
}

func (r *Report) isOutOfPlace() bool {
	return slices.ContainsFunc(r.Findings, func(f Finding) bool {
		return f.Code == Implausible || f.Code == OutsideWindow
	})
}

func (r *Report) addBetween(code Code, message string) {
	r.Findings = append(r.Findings, Finding{
		Code: code, Severity: Error, Stream: -1, Frame: -1, Count: 1, Requirement: "--sequence", Message: message,
	})
}
