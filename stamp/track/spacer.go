package track

import "slices"

// spacer stands between the orderer and the timer, and sees to it that a frame whose PTS is missing, or is that of its
// neighbour too, lies between the frames around it. It takes such a PTS away, so that the timer goes by the rate, and
// gives the frames slots of their own only where that would run into the next PTS.
type spacer struct {
	held  []*frame // since the frame whose slot is previous
	ready int      // how many of them are settled

	previous int64   // the latest slot that is settled, or NoTimestamp
	fields   int64   // from it to the first frame that is not
	perField float64 // ticks, or zero if that is not known
	claim    int     // the index of a frame whose slot may yet turn out to be its neighbour's, or -1
}

func newSpacer() spacer { return spacer{previous: NoTimestamp, claim: -1} }

// add takes the next frame in display order, and the ticks in a field by the stated rate, or zero.
// If frames cannot wait, a PTS is only compared with the one before.
func (s *spacer) add(f *frame, stated float64, canWait bool) {
	if stated > 0 {
		s.perField = stated
	}
	if f.Jump || f.Discard {
		s.drain()
		s.previous = NoTimestamp
	}
	if s.claim >= 0 && f.slot != s.held[s.claim].slot {
		s.settle(s.claim, stated > 0)
	}
	s.held = append(s.held, f)
	switch f.slot {
	case NoTimestamp:
	case s.previous:
		f.giveUpSlot()
	default:
		if s.claim >= 0 { // f has that slot too, and is nearer to it
			s.held[s.claim].giveUpSlot()
		}
		s.claim = len(s.held) - 1
		if !canWait || !s.isLate(s.claim) {
			s.settle(s.claim, stated > 0)
		}
	}
	if !canWait || s.previous == NoTimestamp || len(s.held)-s.ready > maxWait {
		s.drain()
	}
	if f.Discard {
		s.previous = NoTimestamp
	}
}

func (f *frame) giveUpSlot() {
	f.slot = NoTimestamp
	f.respaced = true
}

// fieldsBefore returns how many lie between the previous slot and a frame.
func (s *spacer) fieldsBefore(i int) int64 {
	fields := s.fields
	for _, f := range s.held[s.ready:i] {
		fields += f.fields
	}
	return fields
}

// isLate reports whether a frame's slot is nearer to where one of the next few frames is due than to where it is due.
func (s *spacer) isLate(i int) bool {
	const few = 4 // a longer step is taken for a gap in the video, and is not waited on
	if s.previous == NoTimestamp || s.perField == 0 {
		return false
	}
	f := s.held[i]
	frames := (float64(f.slot-s.previous)/s.perField - float64(s.fieldsBefore(i))) / float64(f.fields)
	return frames > 0.5 && frames < few
}

// settle takes a frame's slot for its own, and fits the frames before it in.
func (s *spacer) settle(i int, isRateStated bool) {
	f := s.held[i]
	fields := s.fieldsBefore(i)
	step := float64(f.slot - s.previous)
	if s.previous != NoTimestamp && step > 0 && fields > 0 {
		s.squeeze(s.held[s.ready:i], fields, step)
		if !isRateStated {
			s.perField = step / float64(fields)
		}
	}
	s.previous = f.slot
	s.fields = f.fields
	s.ready = i + 1
	s.claim = -1
}

// squeeze spreads the frames between two slots evenly, if by the rate the last of them would have less than half of its
// length left. The slots are step ticks and so many fields apart.
func (s *spacer) squeeze(between []*frame, fields int64, step float64) {
	if len(between) == 0 {
		return
	}
	middleOfLast := float64(fields) - float64(between[len(between)-1].fields)/2
	hasTickForEach := step > float64(len(between))
	if s.perField*middleOfLast <= step || !hasTickForEach {
		return
	}
	before := s.fields
	for _, f := range between {
		f.slot = s.previous + int64(step*float64(before)/float64(fields))
		before += f.fields
	}
}

// drain settles every frame.
func (s *spacer) drain() {
	if s.claim >= 0 {
		s.settle(s.claim, true)
	}
	s.fields = s.fieldsBefore(len(s.held))
	s.ready = len(s.held)
}

// next takes out a frame that is settled, or returns nil.
func (s *spacer) next() *frame {
	if s.ready == 0 {
		return nil
	}
	f := s.held[0]
	s.held = slices.Delete(s.held, 0, 1)
	s.ready--
	if s.claim >= 0 {
		s.claim--
	}
	return f
}
