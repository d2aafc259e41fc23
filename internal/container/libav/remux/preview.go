package remux

import (
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/mux"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// previewLimit bounds the wait for something.
type previewLimit struct {
	packets int
	bytes   int
	time    time.Duration // of a live input
}

// These trade memory and the delay of a live output against what it costs to give up.
var (
	// Without a packet of audio, a live MP4 only gets another kind of header.
	forAudio = previewLimit{packets: 128, bytes: 8 << 20, time: time.Second}
	// Without a packet of KLV, its carriage is guessed. Five seconds is how long FFmpeg probes by default.
	forPackets = previewLimit{packets: 2048, bytes: 8 << 20, time: 5 * time.Second}
	// Without a key frame, no header can be written.
	forKeyFrame = previewLimit{packets: 16000, bytes: 256 << 20, time: time.Minute}
)

// packetReader is a demuxer.
type packetReader interface {
	ReadPacket(empty *astiav.Packet) (av.Packet, error)
}

// streamReader is one that also tells its streams.
type streamReader interface {
	packetReader
	AVStreams() []*av.Stream
}

// preview reads ahead before the header is written, for what only packets tell: whether the video is encrypted, whether
// the KLV is synchronous, how AAC is coded and, where a capture begins far from a key frame, what the video's
// parameters are. It then gives the packets again, and those that follow.
type preview struct {
	from     streamReader
	target   *mux.Target
	timedKLV map[*av.Stream]bool // whether the first packet of a stream of KLV had a PTS

	held  []reading
	bytes int
}

// reading is a packet, or an outage, or the end.
type reading struct {
	packet av.Packet
	err    error
}

func newPreview(from streamReader, target *mux.Target) *preview {
	return &preview{from: from, target: target, timedKLV: map[*av.Stream]bool{}}
}

// readAhead reads until no stream is to be waited for any longer.
func (v *preview) readAhead() error {
	learners := learners{}
	defer learners.free()
	empty := astiav.AllocPacket()
	defer empty.Free()
	began := time.Now()
	isAwaited := func(s *av.Stream) bool {
		limit := v.limitFor(s)
		isOverdue := v.target.Output.Live && time.Since(began) >= limit.time
		return len(v.held) < limit.packets && v.bytes < limit.bytes && !isOverdue
	}
	for slices.ContainsFunc(v.from.AVStreams(), isAwaited) {
		p, err := v.from.ReadPacket(empty)
		if err != nil {
			v.held = append(v.held, reading{err: err})
			if errors.Is(err, storage.ErrOutage) {
				continue
			}
			if storage.Ended(err) {
				return nil
			}
			return err
		}
		p = p.Hold()
		v.held = append(v.held, reading{packet: p})
		v.bytes += p.AV.Size()
		s := p.Stream
		if s.IsKLV() && s.Packets == 1 {
			v.timedKLV[s] = p.HasPTS()
		}
		if v.lacksSize(s) || v.lacksAudioConfig(s) {
			if err := learners.learn(p); err != nil {
				return container.InStream(s.Index, err)
			}
		}
	}
	return nil
}

// limitFor returns how long a stream is still to be waited for, which may be not at all.
func (v *preview) limitFor(s *av.Stream) previewLimit {
	isLive := v.target.Output.Live
	switch {
	case s.Packets > 0 && v.lacksSize(s):
		return forKeyFrame
	case v.lacksAudioConfig(s):
		return forPackets
	case s.Packets > 0 || s.Beside != nil:
		return previewLimit{}
	case s.IsKLV() || (s.IsVideo() && (len(v.held) == 0 || isLive)):
		return forPackets
	case isLive && v.target.Inner.Family == muxers.MOV && !s.IsBlank():
		return forAudio
	}
	return previewLimit{}
}

// lacksSize reports whether the muxer needs to know more of a video stream than probing has found.
func (v *preview) lacksSize(s *av.Stream) bool {
	return s.IsVideo() && !v.target.Inner.NeedsNoSize && (s.AV.CodecParameters().Width() == 0 || hasPartialSets(s))
}

// lacksAudioConfig reports whether the muxer needs what only the ADTS headers of a stream say, and cannot go back to
// add it.
func (v *preview) lacksAudioConfig(s *av.Stream) bool {
	if v.target.IsSeekable || v.target.Inner.Family != muxers.Matroska {
		return false
	}
	return s.CodecID() == astiav.CodecIDAac && !s.IsBlank() && len(s.AV.CodecParameters().ExtraData()) == 0
}

// ReadPacket implements [packetReader].
func (v *preview) ReadPacket(empty *astiav.Packet) (av.Packet, error) {
	if len(v.held) == 0 {
		return v.from.ReadPacket(empty)
	}
	first := v.held[0]
	v.held = v.held[1:]
	if first.err != nil {
		return av.Packet{}, first.err
	}
	p := first.packet
	empty.MoveRef(p.AV)
	p.AV.Free()
	p.AV = empty
	return p, nil
}

func (v *preview) free() {
	for _, r := range v.held {
		if r.err == nil {
			r.packet.AV.Free()
		}
	}
	v.held = nil
}
