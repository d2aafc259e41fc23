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
	switch last := len(s.held) - 1; {
	case f.slot == NoTimestamp:
	case f.slot == s.previous:
		f.slot, f.respaced = NoTimestamp, true
	case s.claim >= 0: // it has that slot too, and is nearer to it
		s.held[s.claim].slot, s.held[s.claim].respaced, s.claim = NoTimestamp, true, -1
		fallthrough
	default:
		if s.claim = last; !canWait || !s.isLate(last) {
			s.settle(last, stated > 0)
		}
	}
	if !canWait || s.previous == NoTimestamp || len(s.held)-s.ready > maxWait {
		s.drain()
	}
	if f.Discard {
		s.previous = NoTimestamp
	}
}

// fieldsBefore returns how many lie between the previous slot and a frame.
func (s *spacer) fieldsBefore(i int) int64 {
	fields := s.fields
	for _, f := range s.held[s.ready:i] {
		fields += f.fields
	}
	return fields
}

// isLate reports whether a frame's slot is nearer to where one of the next few frames is due than to where it is itself.
func (s *spacer) isLate(i int) bool {
	const few = 4
	if s.previous == NoTimestamp || s.perField == 0 {
		return false
	}
	f := s.held[i]
	frames := (float64(f.slot-s.previous)/s.perField - float64(s.fieldsBefore(i))) / float64(f.fields)
	return frames > 0.5 && frames < few
}

// settle takes a frame's slot for its own, and fits the frames before it in.
func (s *spacer) settle(i int, isRateStated bool) {
	f, all := s.held[i], s.fieldsBefore(i)
	if step := float64(f.slot - s.previous); s.previous != NoTimestamp && step > 0 && all > 0 {
		// By the rate, the last of them would have less than half of its length left.
		if i > s.ready && s.perField*(float64(all)-float64(s.held[i-1].fields)/2) > step && step > float64(i-s.ready) {
			fields := s.fields
			for _, g := range s.held[s.ready:i] {
				g.slot, fields = s.previous+int64(step*float64(fields)/float64(all)), fields+g.fields
			}
		}
		if !isRateStated {
			s.perField = step / float64(all)
		}
	}
	s.previous, s.fields, s.ready, s.claim = f.slot, f.fields, i+1, -1
}

// drain settles every frame.
func (s *spacer) drain() {
	if s.claim >= 0 {
		s.settle(s.claim, true)
	}
	s.fields, s.ready = s.fieldsBefore(len(s.held)), len(s.held)
}

// next takes out a frame that is settled, or returns nil.
func (s *spacer) next() *frame {
	if s.ready == 0 {
		return nil
	}
	f := s.held[0]
	if s.held, s.ready = slices.Delete(s.held, 0, 1), s.ready-1; s.claim >= 0 {
		s.claim--
	}
	return f
}
