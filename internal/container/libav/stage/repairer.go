package stage

import (
	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Repairer changes the time stamps that a muxer would reject, as the ffmpeg command does.
type Repairer struct {
	next     Stage
	warn     warn.Func
	streams  map[*av.Stream]*repairedStream // all but the events, which the muxer never sees
	repaired tally
}

// RepairOptions says what a muxer accepts.
type RepairOptions struct {
	AllowsSameDTS bool
	CountsFrames  bool      // it stores no PTS
	IndexesKeys   bool      // see [muxers.Traits]
	Warn          warn.Func // nil if it stores no time at all
}

type repairedStream struct {
	lastDTS  int64
	minStep  int64 // from one DTS to the next
	needsPTS bool

	indexesKeys bool
	lastKey     int64 // the PTS of the latest packet that is indexed
}

// NewRepairer returns one, which must come after a [Retimer].
func NewRepairer(streams []*av.OutputStream, options RepairOptions, next Stage) *Repairer {
	r := &Repairer{next: next, warn: options.Warn, streams: map[*av.Stream]*repairedStream{}}
	for _, s := range streams {
		if s.IsEvent {
			continue
		}
		repaired := &repairedStream{
			lastDTS:  astiav.NoPtsValue,
			needsPTS: s.From.Kind != container.OtherVideo || !options.CountsFrames,

			indexesKeys: options.IndexesKeys,
			lastKey:     astiav.NoPtsValue,
		}
		if options.IndexesKeys || (!options.AllowsSameDTS && !s.From.IsSparse()) {
			repaired.minStep = 1
		}
		r.streams[s.From] = repaired
	}
	return r
}

// Write implements [Stage].
func (r *Repairer) Write(p av.Packet) error {
	s := r.streams[p.Stream]
	if s == nil {
		return r.next.Write(p)
	}
	changed := s.repair(p.AV)
	if s.indexesKeys && s.repairKey(p) {
		changed = true
	}
	if changed {
		r.repaired.add(p.Stream)
	}
	return r.next.Write(p)
}

// repairKey keeps the PTS of key packets rising, and reports whether it has changed a packet. Video keeps its time, and
// is no key frame any more. That would not help other packets, since FFmpeg makes a key of each that stands alone.
func (s *repairedStream) repairKey(p av.Packet) (changed bool) {
	isVideo := p.Stream.IsVideo()
	switch {
	case isVideo && !p.AV.Flags().Has(astiav.PacketFlagKey):
		return false
	case p.AV.Pts() > s.lastKey:
		s.lastKey = p.AV.Pts()
		return false
	case isVideo:
		p.AV.SetFlags(p.AV.Flags().Del(astiav.PacketFlagKey))
	default:
		s.lastKey++
		p.AV.SetPts(s.lastKey)
	}
	return true
}

// repair reports whether it has changed a DTS. Filling in one that is missing does not count.
func (s *repairedStream) repair(p *astiav.Packet) (changed bool) {
	least := s.lastDTS
	if least != astiav.NoPtsValue {
		least += s.minStep
	}
	pts, dts := p.Pts(), p.Dts()
	switch {
	case dts != astiav.NoPtsValue:
	case pts != astiav.NoPtsValue:
		dts = pts
	case least != astiav.NoPtsValue:
		dts = least
	default:
		dts = 0
	}
	if pts == astiav.NoPtsValue && s.needsPTS {
		pts = dts
	}
	if pts != astiav.NoPtsValue && dts > pts {
		dts = pts
		changed = true
	}
	if dts < least {
		dts = least
		changed = true
	}
	if pts != astiav.NoPtsValue {
		p.SetPts(max(pts, dts))
	}
	p.SetDts(dts)
	s.lastDTS = dts
	return changed
}

// Flush implements [Stage].
func (r *Repairer) Flush(why Reason) error {
	if err := r.next.Flush(why); err != nil || why == Outage {
		return err
	}
	if n := r.repaired.count; n > 0 {
		const message = "repaired each DTS that the muxer would have rejected: %d"
		r.repaired.about(r.warn).Printf(warning.TimingChanged, message, n)
	}
	return nil
}

// Free implements [Stage].
func (r *Repairer) Free() { r.next.Free() }
