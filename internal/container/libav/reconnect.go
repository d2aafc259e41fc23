package libav

import (
	"bytes"
	"cmp"
	"context"
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// After an outage the sender starts with new headers, so the demuxer is opened anew. Its streams then go on as those
// of the first session, whose descriptions are kept.

// isSession reports whether the demuxer itself speaks a live protocol, and is not given its bytes.
func (in *Input) isSession() bool { return in.source.IsSession() }

// connect begins a session, with as many tries as the link allows.
func (in *Input) connect() error {
	isFirst := true
	return in.source.Connect(in.ctx, in.kept != nil, func() error {
		if !isFirst && !in.isSession() {
			in.base = in.source.Stream.Position()
		}
		isFirst = false
		return in.begin()
	})
}

// isOutage reports whether what has ended a session leaves the input to go on.
func (in *Input) isOutage(end error) bool { return in.source.IsOutage(in.ctx, end) }

// suspend ends a session, and keeps what its streams are.
func (in *Input) suspend() error {
	if in.kept == nil {
		if in.kept = astiav.AllocFormatContext(); in.kept == nil {
			return errors.New("out of memory")
		}
	}
	for _, s := range in.streams[in.kept.NbStreams():] {
		copied := in.kept.NewStream(nil)
		if copied == nil {
			return errors.New("out of memory")
		}
		tags, err := shim.OptionsOf(s.av.Metadata()).Over(nil)
		if err != nil {
			return err
		}
		copied.SetMetadata(tags)
		copied.SetID(s.av.ID())
		copied.SetTimeBase(s.av.TimeBase())
		copied.SetAvgFrameRate(s.av.AvgFrameRate())
		copied.SetRFrameRate(s.av.RFrameRate())
		copied.SetDispositionFlags(s.av.DispositionFlags())
		if err := s.av.CodecParameters().Copy(copied.CodecParameters()); err != nil {
			return errors.WithStack(err)
		}
		s.av = copied
	}
	if in.base = in.latest + 1; !in.isSession() {
		in.base = in.source.Stream.Position()
	}
	in.endSession()
	return nil
}

// resume begins the next session.
func (in *Input) resume() error {
	if err := in.connect(); err != nil {
		return cmp.Or(context.Cause(in.ctx), err)
	}
	return nil
}

// predecessor returns the stream of an earlier session that one goes on with, or nil.
func (in *Input) predecessor(av *astiav.Stream) *inputStream {
	now := av.CodecParameters()
	i := slices.IndexFunc(in.streams, func(s *inputStream) bool {
		return !slices.Contains(in.current, s) && s.beside == nil && s.av.CodecParameters().CodecID() == now.CodecID() && s.av.TimeBase().String() == av.TimeBase().String()
	})
	if i < 0 {
		return nil
	}
	s := in.streams[i]
	s.mayReorder = s.mayReorder || (s.Kind == container.Video && mayReorder(av))
	s.recutter = recutter{held: s.recutter.held, needed: s.recutter.needed, warned: true}
	if s.Kind == container.Video && now.Width() > 0 && len(now.ExtraData()) > 0 && !bytes.Equal(now.ExtraData(), s.av.CodecParameters().ExtraData()) {
		s.newSets = now.ExtraData()
		_ = now.Copy(s.av.CodecParameters()) // at worst the next file's header has the old size
	}
	return s
}

// announceSets puts a session's new parameter sets where an output will find them: before each key frame if they have
// start codes, and else beside the first.
func (s *inputStream) announceSets(p *astiav.Packet) error {
	switch sets := s.newSets; {
	case sets == nil || s.Track.Transport || !p.Flags().Has(astiav.PacketFlagKey):
		return nil
	case lengthSize(s) == 0:
		return shim.Edit(p, bitstream.Edits{{Insert: sets}})
	default:
		s.newSets = nil
		return shim.SetNewExtradata(p, sets)
	}
}
