package libav

import (
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// series is what waits for the next of several files. After the key frame that it begins with, the file before still
// gets the audio that is due before that, which is often multiplexed late.
type series struct {
	held  []*astiav.Packet
	key   *astiav.Packet // the first of them, unless it is the first file
	first time.Time
}

// opening is the positions of the input's first two frames and first KLV, which tell whether asynchronous KLV follows
// its frames (MISB ST 1402).
type opening struct{ frames, klv []int64 }

func (o *opening) note(s *inputStream, p *astiav.Packet) {
	if s.Kind == container.Video && len(o.frames) < 2 {
		o.frames = append(o.frames, p.Pos())
	} else if s.Kind == container.KLV && len(o.klv) == 0 {
		o.klv = append(o.klv, map[bool]int64{true: p.Pos(), false: -1}[p.Pts() == astiav.NoPtsValue])
	}
}

func (o *opening) klvTrails() bool {
	return len(o.frames) == 2 && len(o.klv) == 1 && o.frames[0] < o.klv[0] && o.klv[0] < o.frames[1]
}

func (s *series) free() {
	for _, p := range s.held {
		p.Free()
	}
	*s = series{}
}

func (s *series) has(stream *inputStream) bool {
	return slices.ContainsFunc(s.held, func(p *astiav.Packet) bool { return p.StreamIndex() == stream.Index })
}

// sinceKey returns how long after the next file's key frame a packet is decoded, or zero if that cannot be told.
func (r *remux) sinceKey(s *inputStream, p *astiav.Packet) time.Duration {
	key, at := r.series.key, p.Dts()
	if at == astiav.NoPtsValue || key.Dts() == astiav.NoPtsValue {
		return 0
	}
	zero := astiav.RescaleQ(key.Dts(), r.in.streams[key.StreamIndex()].av.TimeBase(), s.av.TimeBase())
	if s.Track.Transport {
		at = track.Unwrap(at, zero)
	}
	return time.Duration(astiav.RescaleQ(at-zero, s.av.TimeBase(), microseconds)) * time.Microsecond
}

func (r *remux) deliverToSeries(s *inputStream, p *astiav.Packet) error {
	const latest, mostHeld = time.Second, 1 << 15 // for audio to come; packets, while no frame has a stamp
	route, next := r.routes[s.Index], &r.series
	first, cuts := time.Time{}, false
	r.opening.note(s, p)
	if route.filter != nil {
		first, cuts = r.whole.Segments.Cuts(&s.Stream, route.received, true)
	}
	var since time.Duration
	if next.key != nil {
		since = r.sinceKey(s, p)
	}
	if cuts || since > latest || since < -10*latest {
		if err := r.cutNow(); err != nil {
			return err
		}
	}
	isBefore := since < 0 || (next.key != nil && p.Dts() == astiav.NoPtsValue && s.Kind == container.KLV) // its position will place it
	if r.muxer != nil && !cuts && (next.key == nil || (isBefore && !next.has(s))) {
		return r.muxer.write(route.to, p)
	}
	held := astiav.AllocPacket()
	held.MoveRef(p)
	held.SetStreamIndex(s.Index)
	if next.held = append(next.held, held); cuts {
		next.key, next.first = held, first
	}
	if len(next.held) > mostHeld {
		return errors.Errorf("no frame has a stamp to name a file by within %d packets", mostHeld)
	}
	isAwaited := func(s *inputStream) bool { return !r.routes[s.Index].to.clock.sparse && !next.has(s) }
	if r.muxer == nil || !slices.ContainsFunc(r.kept, isAwaited) {
		return r.cutNow()
	}
	return nil
}

// cutNow begins the next file with what waits for it, if anything does and its name is known.
func (r *remux) cutNow() error {
	next := &r.series
	if len(next.held) == 0 {
		return nil
	}
	var data, klv []heldPacket // that wait for video which is in the next file
	if old := r.muxer; old != nil {
		stays := 0
		for r.opening.klvTrails() && stays < len(old.klv.waiting) && old.klv.waiting[stays].packet.Pos() < next.key.Pos() {
			stays++
		}
		data, klv, old.data.waiting, old.klv.waiting = old.data.waiting, slices.Clone(old.klv.waiting[stays:]), nil, old.klv.waiting[:stays]
	} else if first, known := r.whole.Segments.First(); known {
		next.first = first
	} else {
		return nil
	}
	defer next.free()
	if err := r.nextFile(); err != nil {
		freeAll(&data)
		freeAll(&klv)
		return err
	}
	for _, waiting := range [][]heldPacket{data, klv} {
		for i := range waiting {
			waiting[i].stream = r.routes[waiting[i].stream.from.Index].to
		}
	}
	r.muxer.data.waiting, r.muxer.klv.waiting = data, klv
	for _, p := range next.held {
		if err := r.muxer.write(r.routes[p.StreamIndex()].to, p); err != nil {
			return err
		}
	}
	return nil
}

func (r *remux) nextFile() (err error) {
	if r.muxer != nil {
		if err := r.close(); err != nil {
			return err
		}
	}
	file := *r.whole
	if file.Output, err = r.whole.Series.Next(r.series.first); err != nil {
		return err
	}
	r.abandon()
	r.to = &file
	for _, s := range r.late {
		if !isBlank(s) && r.canCarry(s) {
			r.kept, r.routes[s.Index].kept = append(r.kept, s), true
		}
	}
	r.late = slices.DeleteFunc(r.late, func(s *inputStream) bool { return r.routes[s.Index].kept })
	return r.open(r.series.key)
}
