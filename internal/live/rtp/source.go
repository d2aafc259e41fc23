package rtp

import (
	"hash/crc32"
	"slices"
	"time"
)

// The limits within which a sequence number belongs to those before it (RFC 3550, A.1).
const (
	maxDropout  = 3000
	maxMisorder = 100
)

// source is the packets of one sender from one start, which it puts in order.
type source struct {
	ssrc      uint32
	next      uint16 // the number that is due
	hasBegun  bool   // a packet has been given out
	number    uint16 // of the latest that has come
	timestamp uint32
	heard     time.Time

	held  []packet // those that wait for an earlier one, in order
	marks [maxMisorder]mark
}

// mark is enough of a packet to know it when it comes again.
type mark struct {
	number              uint16
	timestamp, checksum uint32
}

func markOf(p *packet) mark {
	return mark{p.SequenceNumber, p.Timestamp, crc32.ChecksumIEEE(p.payload)}
}

// ahead returns by how much a packet's number is after the one that is due.
func (s *source) ahead(p *packet) int { return int(int16(p.SequenceNumber - s.next)) }

// expects reports whether a packet is one of the source that has not been given out or given up.
func (s *source) expects(p *packet) bool {
	return p.SSRC == s.ssrc && s.ahead(p) >= 0 && s.ahead(p) < maxDropout
}

// hasHad reports whether a packet is the same as a recent one.
func (s *source) hasHad(p *packet) bool {
	return p.SSRC == s.ssrc && s.marks[p.SequenceNumber%maxMisorder] == markOf(p)
}

// add takes a packet that it expects.
func (s *source) add(p packet) {
	byNumber := func(held packet, ahead int) int { return s.ahead(&held) - ahead }
	at, isDuplicate := slices.BinarySearchFunc(s.held, s.ahead(&p), byNumber)
	if isDuplicate {
		return
	}
	s.held = slices.Insert(s.held, at, p)
	s.marks[p.SequenceNumber%maxMisorder] = markOf(&p)
	s.number = p.SequenceNumber
	s.timestamp = p.Timestamp
	s.heard = p.arrived
}

// release appends the packets that need wait no longer: none is missing before them, or they came before a time.
func (s *source) release(to []packet, before time.Time) []packet {
	for len(s.held) > 0 {
		p := s.held[0]
		missing := s.ahead(&p)
		if missing > 0 && !p.isReliable && p.arrived.After(before) {
			break
		}
		s.held[0] = packet{}
		s.held = s.held[1:]
		p.isNewSource = !s.hasBegun
		if s.hasBegun {
			p.lost = missing
		}
		s.hasBegun = true
		s.next = p.SequenceNumber + 1
		to = append(to, p)
	}
	return to
}
