package rtp

import "time"

const (
	// takeover is how long a source is silent before another takes its place. It is longer than the time between two
	// frames, so that of two senders at once only one is heard.
	takeover = 500 * time.Millisecond
	// maxEchoAge is how far from a source's latest time stamp that of a late packet may be. One that restarts takes a
	// random time stamp out of 13 hours' worth.
	maxEchoAge = 10 * time.Second
	// maxRivals bounds the packets that wait for a takeover: its time at 150 Mbit/s.
	maxRivals = 8192
)

// sequencer puts the packets of one track in order, and follows its sender through restarts.
//
// A packet that does not go on from the current source is a rival. It may be a duplicate, late, from a second sender,
// or the first after a restart, and only what follows tells which. So rivals are kept. If the source goes on, they are
// forgotten. If it stays silent and two of them are in sequence, as RFC 3550, A.1 asks, they become the source, and
// none is lost.
type sequencer struct {
	rate  int64
	delay time.Duration // how long a missing packet is waited for

	current *source
	rivals  []packet
	echo    packet // the latest that was forgotten
	ready   []packet

	hasTakenOver     bool // rivals have become the source, which the session has yet to see
	expectsRestart   bool // the sender of another track has restarted, and nothing has come here since
	hasIgnoredSender bool // the packets of a second one have been forgotten
}

// push takes a packet.
func (s *sequencer) push(p packet) {
	s.advance(p.arrived)
	switch {
	case s.current == nil:
		s.begin(!p.isReliable, p)
	case s.continuesRivals(&p):
		s.addRival(p)
	case s.isRenumbered(&p):
		s.begin(false, p)
	case s.continuesSource(&p):
		s.current.add(p)
		s.expectsRestart = false
		s.forgetRivals(p.arrived.Add(-takeover))
	case p.isReliable && s.current.hasHad(&p):
	case p.isReliable: // nothing can come late
		s.begin(false, p)
	default:
		s.addRival(p)
	}
	s.advance(p.arrived)
}

// isRenumbered reports whether a packet is new, but has the number of the one before, as some senders give to all.
func (s *sequencer) isRenumbered(p *packet) bool {
	c := s.current
	return p.SSRC == c.ssrc && p.SequenceNumber == c.number && s.isNear(p.Timestamp, c.timestamp) && !c.hasHad(p)
}

// continuesSource reports whether a packet is one that the current source has yet to have. A sender that restarts may
// happen on such a number, but not on its old clock too. One whose numbers run on has not, however its time jumps.
func (s *sequencer) continuesSource(p *packet) bool {
	c := s.current
	if !c.expects(p) || p.SequenceNumber == c.number+1 {
		return c.expects(p)
	}
	isLater := int16(p.SequenceNumber-c.number) > 0
	back := durationOf(int64(int32(c.timestamp-p.Timestamp)), s.rate)
	if isLater && back > maxJitter { // no reordering of frames goes so far
		return false
	}
	onTime := c.timestamp + uint32(ticksOf(p.arrived.Sub(c.heard), s.rate))
	return s.isNear(p.Timestamp, c.timestamp) || s.isNear(p.Timestamp, onTime)
}

// continuesRivals reports whether a packet is of their clock. A sender that restarts a little behind its old numbers
// soon has those that the current source expects.
func (s *sequencer) continuesRivals(p *packet) bool {
	n := len(s.rivals)
	return n > 0 && s.goesOnFrom(&s.rivals[n-1], p) && !s.isNear(p.Timestamp, s.current.timestamp)
}

// isNear reports whether two time stamps are of one clock.
func (s *sequencer) isNear(a, b uint32) bool {
	return durationOf(int64(int32(a-b)), s.rate).Abs() < maxEchoAge
}

// begin makes a new source of some packets. The first to have come may have overtaken others.
func (s *sequencer) begin(mayHaveOvertaken bool, packets ...packet) {
	s.flush()
	s.current = &source{ssrc: packets[0].SSRC, next: packets[0].SequenceNumber}
	if mayHaveOvertaken {
		s.current.next -= maxMisorder
	}
	s.rivals = nil
	s.expectsRestart = false
	for _, p := range packets {
		if s.current.expects(&p) {
			s.current.add(p)
		}
	}
}

// addRival takes one. It displaces those that it does not go on from, unless it is only an echo and they are not.
func (s *sequencer) addRival(p packet) {
	followsEcho := int16(p.SequenceNumber-s.echo.SequenceNumber) > 0 && p.arrived.Sub(s.echo.arrived) < takeover
	if followsEcho && s.goesOnFrom(&s.echo, &p) && s.isEcho(&p) { // a late copy of the stream outlasts it
		s.echo = p
		return
	}
	if n := len(s.rivals); n > 0 && !s.goesOnFrom(&s.rivals[n-1], &p) {
		areEchoes := s.isEcho(&s.rivals[n-1])
		if !areEchoes && s.isEcho(&p) {
			return
		}
		s.hasIgnoredSender = s.hasIgnoredSender || (!areEchoes && s.rivalsAreInSequence())
		s.rivals = nil
	}
	s.rivals = append(s.rivals[max(len(s.rivals)-maxRivals+1, 0):], p)
}

// goesOnFrom reports whether a packet is of the same source as an earlier one.
func (s *sequencer) goesOnFrom(earlier, p *packet) bool {
	distance := int(int16(p.SequenceNumber - earlier.SequenceNumber))
	return p.SSRC == earlier.SSRC && max(distance, -distance) <= maxMisorder && s.isNear(p.Timestamp, earlier.Timestamp)
}

// isEcho reports whether a rival looks like a packet of the current source that has come late, or again.
func (s *sequencer) isEcho(p *packet) bool {
	c := s.current
	return p.SSRC == c.ssrc && c.ahead(p) > -maxDropout && c.ahead(p) < 0 && s.isNear(p.Timestamp, c.timestamp)
}

// forgetRivals follows a packet of the current source. It forgets echoes, and others that came before a time.
func (s *sequencer) forgetRivals(before time.Time) {
	for len(s.rivals) > 0 {
		isEcho := s.isEcho(&s.rivals[0])
		if !isEcho && s.rivals[0].arrived.After(before) {
			return
		}
		if isEcho {
			s.echo = s.rivals[0]
		} else if s.rivalsAreInSequence() {
			s.hasIgnoredSender = true
		}
		s.rivals = s.rivals[1:]
	}
}

func (s *sequencer) rivalsAreInSequence() bool {
	for i := 1; i < len(s.rivals); i++ {
		if s.rivals[i].SequenceNumber == s.rivals[i-1].SequenceNumber+1 {
			return true
		}
	}
	return false
}

// takeoverTime returns when the rivals become the source, unless that speaks again, or else the zero time. Echoes never
// do by silence alone: they must go on coming, as from a sender that starts each time with the same numbers.
func (s *sequencer) takeoverTime() time.Time {
	if len(s.rivals) == 0 {
		return time.Time{}
	}
	due := s.current.heard.Add(takeover)
	latest := &s.rivals[len(s.rivals)-1]
	switch {
	case s.isEcho(latest) && latest.arrived.Before(due):
	case s.expectsRestart: // KLV may take seconds to send two packets
		return latest.arrived
	case s.rivalsAreInSequence():
		return due
	}
	return time.Time{}
}

// deadline returns when advance has something to do, or the zero time.
func (s *sequencer) deadline() time.Time {
	if since, isWaiting := s.waitingSince(); isWaiting {
		return since.Add(s.delay)
	}
	return s.takeoverTime()
}

// waitingSince returns when the first packet came that waits for a missing one.
func (s *sequencer) waitingSince() (_ time.Time, isWaiting bool) {
	if s.current == nil || len(s.current.held) == 0 {
		return time.Time{}, false
	}
	return s.current.held[0].arrived, true
}

// advance says that nothing else has come until a time.
func (s *sequencer) advance(now time.Time) {
	if due := s.takeoverTime(); !due.IsZero() && !now.Before(due) {
		s.hasTakenOver = !s.expectsRestart
		s.begin(true, s.rivals...)
	}
	if s.current != nil {
		s.ready = s.current.release(s.ready, now.Add(-s.delay))
	}
}

// flush gives up on all that the current source misses.
func (s *sequencer) flush() {
	if s.current != nil {
		s.ready = s.current.release(s.ready, s.current.heard)
	}
}

// end says that nothing more will come.
func (s *sequencer) end() {
	s.advance(s.takeoverTime())
	s.flush()
}

// pop removes the first packet that is ready.
func (s *sequencer) pop() packet {
	p := s.ready[0]
	s.ready[0] = packet{}
	s.ready = s.ready[1:]
	return p
}
