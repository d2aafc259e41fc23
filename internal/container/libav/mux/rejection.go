package mux

import (
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// This file tells a packet that the muxer rejects from a failure of the output, and finds out which stream it was of.

// interleave gives the muxer a packet or, with nil, has it write all that wait for those of other streams.
func (m *Muxer) interleave(p *astiav.Packet) error {
	var causes []error
	err := m.writeFrame(p)
	// What is rejected may be any packet that has waited. Each failure takes one off the queue, and once that is empty,
	// the muxer's counts tell which are missing.
	for m.isRejection(err) && int64(len(causes)) < m.unaccounted() {
		causes = append(causes, m.destination.watch.Explain(err))
		err = m.writeFrame(nil)
	}
	if err := m.explain(err); err != nil {
		return err
	}
	for _, cause := range causes {
		if err := m.reject(cause); err != nil {
			return fault.InFile(m.target.Output.Label(), err)
		}
	}
	return nil
}

func (m *Muxer) writeFrame(p *astiav.Packet) error {
	return m.destination.watchdog.Do(func() error { return m.context.WriteInterleavedFrame(p) })
}

// drain writes the packets that wait, unless the muxer may hold the end of their sound, which only its trailer gives
// up. MXF would drop a frame that lacks that.
func (m *Muxer) drain() error {
	if m.target.Inner.Check != muxers.Trusted && slices.ContainsFunc(m.order, (*muxedStream).isRepacked) {
		return nil
	}
	return m.interleave(nil)
}

// isRejection reports whether an error of the muxer's is for the contents of one packet.
func (m *Muxer) isRejection(err error) bool {
	if err == nil || m.destination.err() != nil || shim.StateOf(m.context).Err != nil {
		return false
	}
	if errors.Is(err, astiav.ErrInvaliddata) {
		return true
	}
	// Muxers also answer a bad packet with these, of which EPERM is a bare -1. So may a socket, and its failure cannot
	// be seen if the muxer has opened it by itself.
	vague := []error{astiav.ErrPatchwelcome, shim.ErrInvalid, astiav.ErrEperm}
	isVague := slices.ContainsFunc(vague, func(code error) bool { return errors.Is(err, code) })
	return isVague && m.context.Pb() != nil
}

// unaccounted returns how many packets have been neither written nor rejected.
func (m *Muxer) unaccounted() (packets int64) {
	for _, s := range m.order {
		packets += s.unaccounted()
	}
	return packets
}

func (s *muxedStream) unaccounted() int64 { return max(s.Packets-s.to.NbFrames(), 0) }

// isRepacked reports whether a muxer may join the stream's packets, so that it writes fewer and loses nothing.
func (s *muxedStream) isRepacked() bool {
	return s.from.IsPCM() || s.from.CodecID() == astiav.CodecIDHdmvPgsSubtitle
}

// isBeyondLimits reports whether a packet was rejected for its time or its size, with no sign of damage. The MP4 muxer
// gives the same code for a bad header of AC-3.
func (s *muxedStream) isBeyondLimits(cause error) bool {
	isAC3 := s.from.CodecID() == astiav.CodecIDAc3 || s.from.CodecID() == astiav.CodecIDEac3
	return errors.Is(cause, shim.ErrInvalid) && !s.isDamaged && !isAC3
}

// reject accounts for one packet that is missing.
func (m *Muxer) reject(cause error) error {
	i := slices.IndexFunc(m.order, func(s *muxedStream) bool { return s.unaccounted() > 0 && !s.isRepacked() })
	if i < 0 {
		i = slices.IndexFunc(m.order, func(s *muxedStream) bool { return s.unaccounted() > 0 })
	}
	if i < 0 {
		return cause
	}
	s := m.order[i]
	if s.isBeyondLimits(cause) && !m.target.Output.Live { // a file can be written as another container
		return cause
	}
	s.Packets--
	return m.rejects.Add(s.from, s.to.NbFrames(), cause)
}
