package libav

import (
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// This file reads ahead before the header is written, for what only packets tell: whether the video is encrypted,
// whether the KLV is synchronous, how AAC is coded and, where a capture begins far from a key frame, what the video's parameters are.

// previewLimit bounds the wait for something.
type previewLimit struct {
	packets, bytes int
	time           time.Duration // of a live input
}

var (
	forAudio   = previewLimit{128, 8 << 20, time.Second}
	forPackets = previewLimit{2048, 8 << 20, 5 * time.Second}
	forKey     = previewLimit{16000, 256 << 20, time.Minute}
)

// awaited returns how long a stream is still to be waited for, which may be not at all.
func (r *remux) awaited(s *inputStream) previewLimit {
	switch {
	case s.packets > 0 && r.lacksParameters(s):
		return forKey
	case r.lacksAudioConfig(s):
		return forPackets
	case s.packets > 0 || s.beside != nil:
	case s.Kind == container.KLV || (s.Kind == container.Video && (len(r.preview) == 0 || r.to.Live)):
		return forPackets
	case r.to.Live && container.IsMOV(r.inner) && !isBlank(s):
		return forAudio
	}
	return previewLimit{}
}

// lacksParameters reports whether the muxer needs to know more of a video stream than probing has found.
func (r *remux) lacksParameters(s *inputStream) bool {
	parameters := s.av.CodecParameters()
	return s.Kind == container.Video && parameters.Width() == 0 && !slices.Contains([]string{container.MPEGTS, "h264", "hevc", "mpeg2video"}, r.inner)
}

// lacksAudioConfig reports whether the muxer needs what only the ADTS headers of a stream say, and cannot go back to add it.
func (r *remux) lacksAudioConfig(s *inputStream) bool {
	parameters := s.av.CodecParameters()
	return !r.seekable && isMatroska(r.inner) && parameters.CodecID() == astiav.CodecIDAac && !isBlank(s) && len(parameters.ExtraData()) == 0
}

func (r *remux) readAhead() error {
	size, began, learners := 0, time.Now(), map[*inputStream]*learner{}
	defer func() {
		for _, l := range learners {
			l.free()
		}
	}()
	goesOn := func(s *inputStream) bool {
		limit := r.awaited(s)
		return len(r.preview) < limit.packets && size < limit.bytes && (!r.to.Live || time.Since(began) < limit.time)
	}
	for slices.ContainsFunc(r.in.streams, goesOn) {
		p := astiav.AllocPacket()
		s, err := r.in.readPacket(p)
		if errors.Is(err, storage.ErrOutage) {
			p.Free()
			r.preview = append(r.preview, nil)
			continue
		} else if err != nil {
			p.Free()
			if r.previewEnd = err; storage.Ended(err) {
				return nil
			}
			return err
		}
		r.preview, size = append(r.preview, p), size+p.Size()
		if s.Kind == container.KLV && s.packets == 1 {
			r.synchronous[s.Index] = p.Pts() != astiav.NoPtsValue
		}
		if r.lacksParameters(s) || r.lacksAudioConfig(s) {
			if learners[s] == nil {
				learners[s] = &learner{}
			}
			if err := learners[s].learn(s, p); err != nil {
				return container.InStream(s.Index, err)
			}
		}
	}
	return nil
}

// learner finds a stream's parameters in its packets.
type learner struct {
	extractor *astiav.BitStreamFilterContext
	decoder   *Decoder
}

func (l *learner) learn(s *inputStream, p *astiav.Packet) (err error) {
	if s.Kind != container.Video {
		return l.extract("aac_adtstoasc", s, p)
	} else if len(s.Track.Extradata) == 0 {
		if err := l.extract("extract_extradata", s, p); err != nil || len(s.Track.Extradata) == 0 {
			return err
		}
	}
	if l.decoder == nil {
		if l.decoder, err = NewDecoder(s.Track, 2, func(int64, []byte) error { return nil }); err != nil {
			return err
		}
	}
	if err := l.decoder.Send(0, new(astiavbsf.View(p))); err != nil {
		return err
	}
	if found, parameters := l.decoder.context, s.av.CodecParameters(); found.Width() > 0 && found.PixelFormat() != astiav.PixelFormatNone {
		parameters.SetWidth(found.Width())
		parameters.SetHeight(found.Height())
		parameters.SetPixelFormat(found.PixelFormat())
		parameters.SetSampleAspectRatio(found.SampleAspectRatio())
		parameters.SetProfile(found.Profile())
		parameters.SetLevel(found.Level())
		if s.av.AvgFrameRate().Num() == 0 && found.Framerate().Num() > 0 {
			s.av.SetAvgFrameRate(found.Framerate())
		}
	}
	return nil
}

// extract takes the parameters that a filter finds in a packet, if it finds any, for the stream's extradata.
func (l *learner) extract(filter string, s *inputStream, p *astiav.Packet) (err error) {
	if l.extractor == nil {
		if l.extractor, err = openReframer(filter, s, nil); err != nil {
			return err
		}
	}
	copied := p.Clone()
	defer copied.Free()
	if l.extractor.SendPacket(copied) != nil || l.extractor.ReceivePacket(copied) != nil { // it is damaged, and another will come
		return nil
	}
	if s.Track.Extradata = slices.Clone(shim.NewExtradata.OfPacket(copied)); len(s.Track.Extradata) == 0 {
		return nil
	}
	return errors.WithStack(s.av.CodecParameters().SetExtraData(s.Track.Extradata))
}

func (l *learner) free() {
	if l.extractor != nil {
		l.extractor.Free()
	}
	if l.decoder != nil {
		l.decoder.Free()
	}
}
