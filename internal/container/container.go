// Package container is what the readers and writers of containers have in common with the code that drives them.
package container

import (
	"context"
	"slices"
	"time"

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
)

// Encrypted is the [Stream.Why] of video that is encrypted.
const Encrypted = "encrypted"

// Stream is one stream of an input.
type Stream struct {
	Index   int // as ffprobe numbers it
	Program int // streams with the same number share a clock
	Kind    Kind
	Why     string        // for OtherVideo, what it is, such as "av1" or "encrypted"
	Delay   time.Duration // how long after the input's earliest sound it begins; only libav tells
	Track   track.Stream  // for KLV, only the time base and the flags
}

// Packet is a packet of a Video or KLV stream. Its bytes are valid until the next is read.
type Packet struct {
	Stream *Stream
	track.Packet
}

// KLV returns a packet of a KLV stream as a clock takes it.
func (p *Packet) KLV() clock.KLVPacket {
	k := clock.KLVPacket{Stream: p.Stream.Index, Data: p.Data, Position: p.Position, HasPTS: p.PTS != track.NoTimestamp}
	if base := p.Stream.Track.TimeBase; k.HasPTS && base.IsKnown() {
		ticks := p.PTS * base.Num
		k.PTS = time.Duration(ticks/base.Den)*time.Second + time.Duration(ticks%base.Den)*time.Second/time.Duration(base.Den)
	}
	return k
}

// HasKLV reports whether a program has a KLV stream.
func HasKLV(streams []*Stream, program int) bool {
	return slices.ContainsFunc(streams, func(s *Stream) bool { return s.Kind == KLV && s.Program == program })
}

// Info is what an input says of itself.
type Info struct {
	Format string            // the name of the FFmpeg muxer that writes the same format
	Tags   map[string]string // with their names in lower case
}

// Reader gives the packets of an input's Video and KLV streams.
type Reader interface {
	Info() Info
	// Streams returns the streams that are known so far.
	Streams() []*Stream
	// Read returns the next packet, or [io.EOF].
	Read() (Packet, error)
	Close() error
}

// Editor tells a writer what to do with the video, and is shown the KLV.
type Editor interface {
	// Injector returns the Injector of a Video stream, or nil to leave it as it is.
	// A writer asks for all that it knows of before it pushes a packet to any.
	Injector(context.Context, *Stream) (*track.Injector, error)
	// Metadata takes each packet of a KLV stream.
	Metadata(Packet)
	// EndOfInput is called before the Injectors are flushed.
	EndOfInput()
}

// Events receives what a reader or writer has to say on the way. No field is nil.
type Events struct {
	// Damage tells that the input is damaged or cut short, and that the work goes on.
	Damage func(message string)
	// Warn tells of anything else that the user should know.
	Warn func(message string)
	// Progress gives the number of input bytes dealt with.
	Progress func(bytes int64)
}
