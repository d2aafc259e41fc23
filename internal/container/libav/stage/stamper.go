package stage

import (
	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Stamper passes video through its Injector, which may hold it for a while. All other packets go on at once.
type Stamper struct {
	next            Stage
	needsTimestamps bool
	videos          []*stampedVideo
	sent            int64 // packets of all of them
	ready           *astiav.Packet
}

type stampedVideo struct {
	stream   *av.Stream
	injector *track.Injector
	filter   *astiavbsf.Filter
	sent     int64          // packets, into the filter
	received int64          // and out of it
	marks    []numberedMark // of those in between
}

type numberedMark struct {
	mark   *playlist.Mark
	packet int64
}

// NewStamper returns one that stamps nothing yet. If the muxer needs time stamps, it refuses video that has none.
func NewStamper(needsTimestamps bool, next Stage) *Stamper {
	return &Stamper{next: next, needsTimestamps: needsTimestamps, ready: astiav.AllocPacket()}
}

// Add gives a stream its Injector.
func (s *Stamper) Add(stream *av.Stream, injector *track.Injector) {
	s.videos = append(s.videos, &stampedVideo{
		stream:   stream,
		injector: injector,
		filter:   astiavbsf.NewFilter(injector),
	})
}

// Write implements [Stage].
func (s *Stamper) Write(p av.Packet) error {
	for _, v := range s.videos {
		if v.stream == p.Stream {
			return s.send(v, p)
		}
	}
	p.VideoBefore = s.sent
	return s.next.Write(p)
}

func (s *Stamper) send(v *stampedVideo, p av.Packet) error {
	if p.Mark != nil {
		if p.Mark.Discontinuous {
			v.injector.Break()
		}
		v.marks = append(v.marks, numberedMark{p.Mark, v.sent})
	}
	v.sent++
	s.sent++
	if err := v.filter.SendPacket(p.AV); err != nil {
		return container.InStream(v.stream.Index, err)
	}
	return s.drain()
}

// drain writes what the filters have ready. A packet of one stream can release those of another.
func (s *Stamper) drain() error {
	for _, v := range s.videos {
		if err := s.drainVideo(v); err != nil {
			return err
		}
	}
	return nil
}

func (s *Stamper) drainVideo(v *stampedVideo) error {
	for {
		err := v.filter.ReceivePacket(s.ready)
		if errors.Is(err, astiav.ErrEagain) || errors.Is(err, astiav.ErrEof) {
			return nil
		}
		if err != nil {
			return container.InStream(v.stream.Index, err)
		}
		p := av.Packet{Stream: v.stream, AV: s.ready, IsStamped: true, Number: v.received}
		if !p.HasPTS() && s.needsTimestamps && p.Number > 0 { // a single picture needs no rate
			return container.InStream(v.stream.Index, errors.WithStack(track.ErrNoRate))
		}
		if len(v.marks) > 0 && v.marks[0].packet == p.Number {
			p.Mark = v.marks[0].mark
			v.marks = v.marks[1:]
		}
		v.received++
		if err := s.next.Write(p); err != nil {
			return err
		}
	}
}

// EndVideo writes what the Injectors still hold, but flushes no other stage.
func (s *Stamper) EndVideo() error {
	for _, v := range s.videos {
		if err := v.filter.SendPacket(nil); err != nil {
			return err
		}
	}
	return s.drain()
}

// Flush implements [Stage].
func (s *Stamper) Flush(why Reason) error {
	var err error
	switch why {
	case Outage:
		for _, v := range s.videos {
			v.injector.Drain()
			v.injector.Break()
		}
		err = s.drain()
	case End:
		err = s.EndVideo()
	case Failure: // the frames that are held may be what has failed
	}
	if err != nil {
		return err
	}
	return s.next.Flush(why)
}

// Free implements [Stage].
func (s *Stamper) Free() {
	for _, v := range s.videos {
		v.filter.Free()
	}
	s.ready.Free()
	s.next.Free()
}
