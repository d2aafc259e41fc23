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
	Warn          warn.Func // nil if it stores no time at all
}

type repairedStream struct {
	lastDTS  int64
	minStep  int64 // from one DTS to the next
	needsPTS bool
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
		}
		if !options.AllowsSameDTS && !s.From.IsSparse() {
			repaired.minStep = 1
		}
		r.streams[s.From] = repaired
	}
	return r
}

// Write implements [Stage].
func (r *Repairer) Write(p av.Packet) error {
	if s := r.streams[p.Stream]; s != nil && s.repair(p.AV) {
		r.repaired.add(p.Stream)
	}
	return r.next.Write(p)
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
