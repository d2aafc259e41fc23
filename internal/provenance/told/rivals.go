package told

import (
	"cmp"
	"slices"
)

// run is frames in a row that several inputs have the PTS of. They were decoded in a row, and so are most likely all
// from one: a picture that tells which speaks for its neighbours too.
type run struct {
	frames  []rivalry
	decoded int64 // the number of the latest
	step    int64 // the longest between two
}

// rivalry is a frame of a run.
type rivalry struct {
	verdict
	frame  int
	sure   *Input // the only one in which its picture is confirmed to be the frame that it was told to be, or nil
	likely *Input // the only one in which it may be
}

// goesOn reports whether the next line is of the same input, as far as its number tells.
func (r *run) goesOn(line *Line, v *verdict) bool {
	step := line.decoded - r.decoded
	isSteady := len(r.frames) == 1 || step <= r.step+1
	return v.isTold && !v.isCertain() && step >= 0 && isSteady
}

func (r *run) add(frame int, line *Line, v verdict, seen []placing) {
	if len(r.frames) > 0 {
		r.step = max(r.step, line.decoded-r.decoded)
	}
	r.decoded = line.decoded
	only := func(fits func(m match, s placing) bool) (found *Input) {
		for _, m := range v.matches {
			if !slices.ContainsFunc(seen, func(s placing) bool { return s.input == m.input && fits(m, s) }) {
				continue
			}
			if found != nil {
				return nil
			}
			found = m.input
		}
		return found
	}
	r.frames = append(r.frames, rivalry{
		verdict: v,
		frame:   frame,
		sure:    only(func(m match, s placing) bool { return s.IsConfirmed && s.number == m.number }),
		likely:  only(func(m match, s placing) bool { return max(s.number-m.number, m.number-s.number) <= s.Frames }),
	})
}

// settle gives each frame of a run the input of the nearest that are sure on both sides, and empties the run.
func (s *Stream) settle(r *run) {
	frames := r.frames
	*r = run{}
	vote := func(f *rivalry) *Input { return f.sure }
	isSure := slices.ContainsFunc(frames, func(f rivalry) bool { return f.sure != nil })
	if !isSure {
		vote = func(f *rivalry) *Input { return f.likely }
	}
	after := make([]*Input, len(frames)+1)
	for i := range slices.Backward(frames) {
		after[i] = cmp.Or(vote(&frames[i]), after[i+1])
	}
	var before *Input
	for i := range frames {
		f := &frames[i]
		before = cmp.Or(vote(f), before)
		chosen := cmp.Or(before, after[i])
		at := slices.IndexFunc(f.matches, func(m match) bool { return m.input == chosen })
		switch {
		case at >= 0:
			s.decided[f.frame] = decision{isMade: true, match: &f.matches[at]}
			if s.isBlind || !isSure || (after[i] != nil && after[i] != chosen) {
				s.doubts.add(int64(f.frame), f.matches)
			}
		case chosen == nil && f.mayBeOf && !s.isBlind: // it looks like none of them
			s.decided[f.frame] = decision{isMade: true}
		}
	}
}
