// Package container is what the readers and writers of containers have in common. The formats are below it, and the
// package formats chooses among them.
package container

import (
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Kind is what a stream is to us.
type Kind uint8

// The kinds of stream.
const (
	Other      Kind = iota
	Video           // can carry stamps
	OtherVideo      // cannot: see [Stream.Why]
	KLV
	ST2038 // the ancillary data of SDI, as a transport stream has it
	ST436  // and as MXF has it
)

// IsMetadata reports whether a stream is KLV, or may have some in it.
func (k Kind) IsMetadata() bool { return k >= KLV }

// IsAncillary reports whether a stream is the ancillary data of SDI.
func (k Kind) IsAncillary() bool { return k > KLV }

// Encrypted is the [Stream.Why] of video that is encrypted.
const Encrypted = "encrypted"

// Stream is one stream of an input.
type Stream struct {
	Index   int // as ffprobe numbers it
	Program int // streams with the same number share a clock
	Kind    Kind
	Why     string        // for OtherVideo, what it is, such as "av1" or "encrypted"
	Delay   time.Duration // how long after the input's earliest sound it begins; only libav tells
	// HasGaps says that its playlist marks some, so that a long step in its time is time that passes.
	HasGaps bool
	// IsAsynchronous says of KLV with a PTS that it had only its place beside a frame (MISB ST 1402).
	IsAsynchronous bool
	Track          track.Stream // for KLV, only the time base and the flags
	Rendition      *Rendition   // nil unless it is of a ladder that is read by a reader of our own
}

// Adopt makes video in a codec that has no stamps of its own count as Video, whose frames are its packets.
func (s *Stream) Adopt() {
	if s.Kind == OtherVideo && s.Why != Encrypted {
		s.Kind = Video
		s.Track.Codec = bitstream.Other
		s.Track.Extradata = nil
	}
}

// IsAnyVideo reports whether the stream is video, in whatever codec.
func (s *Stream) IsAnyVideo() bool { return s.Kind == Video || s.Kind == OtherVideo }

// TimeOf returns a count of the stream's ticks as a time, or zero if its time base is not known.
func (s *Stream) TimeOf(count int64) time.Duration {
	base := s.Track.TimeBase
	if !base.IsKnown() {
		return 0
	}
	ticks := count * base.Num
	// The whole seconds are taken apart, so that the product does not overflow.
	fraction := time.Duration(ticks%base.Den) * time.Second / time.Duration(base.Den)
	return time.Duration(ticks/base.Den)*time.Second + fraction
}

// Packet is a packet of Video or of metadata. Its bytes are valid until the next is read.
type Packet struct {
	Stream *Stream
	track.Packet
	Discontinuous bool // a playlist says that it begins another recording
	// Pause is then how long after the end of the frames before it that begins, or [track.AsStated].
	Pause time.Duration
}

// KLV returns a packet of a KLV stream as a clock takes it.
func (p *Packet) KLV() clock.KLVPacket {
	k := clock.KLVPacket{Stream: p.Stream.Index, Data: p.Data, Position: p.Position, HasPTS: p.PTS != track.NoTimestamp}
	if k.HasPTS {
		k.PTS = p.Stream.TimeOf(p.PTS)
	}
	return k
}

// Info is what an input says of itself.
type Info struct {
	Format string            // the name of the FFmpeg muxer that writes the same format
	Tags   map[string]string // with their names in lower case
}

// CaptureRateTag is the tag in which Android states how many frames were captured in a second.
const CaptureRateTag = "com.android.capture.fps"

// InStream names the stream that err, if it is not nil, concerns.
func InStream(index int, err error) error {
	if err == nil {
		return nil
	}
	return errors.WithMessagef(err, "stream %d", index)
}

// Selection is the numbers of the video streams to work on. Empty, it means all.
type Selection []int

// Has reports whether a stream can carry stamps and is selected.
func (s Selection) Has(stream *Stream) bool {
	return stream.Kind == Video && (len(s) == 0 || slices.Contains(s, stream.Index))
}

// Among returns the streams that it has.
func (s Selection) Among(streams []*Stream) []*Stream {
	return slices.DeleteFunc(slices.Clone(streams), func(stream *Stream) bool { return !s.Has(stream) })
}

// Check refuses a selection that names a stream which cannot carry stamps, and an input that has none which can.
func (s Selection) Check(streams []*Stream) error {
	var others []string
	for _, stream := range streams {
		named := slices.Contains(s, stream.Index)
		switch {
		case stream.Kind == OtherVideo && (named || len(s) == 0):
			others = append(others, fmt.Sprintf("stream %d is %s", stream.Index, stream.Why))
		case stream.Kind != Video && named:
			return errors.Errorf("--stream %d: that stream is not video", stream.Index)
		}
	}
	for _, index := range s {
		if !slices.ContainsFunc(streams, func(stream *Stream) bool { return stream.Index == index }) {
			return errors.Errorf("--stream %d: there is no such stream", index)
		}
	}
	switch {
	case slices.ContainsFunc(streams, s.Has) && (len(s) == 0 || len(others) == 0):
		return nil
	case len(others) == 0:
		return errors.WithStack(ErrNoVideo)
	}
	const message = "%s, and ST 0604 stamps exist only in clear MPEG-2, H.264 and H.265"
	return fault.Mark(errors.Errorf(message, strings.Join(others, ", ")), ErrOtherCodec)
}

// The reasons for which an input may have nothing to work on.
var (
	ErrNoVideo    = errors.New("it has no video stream")
	ErrOtherCodec = errors.New("its video is in a codec that has no stamps")
	ErrNoIndex    = errors.New("it is cut short, or was never closed: it has no index (moov)")
)
