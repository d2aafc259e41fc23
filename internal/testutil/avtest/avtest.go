// Package avtest makes streams and packets of FFmpeg's, for testing the parts of package libav alone.
package avtest

import (
	"testing"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// None stands for no time stamp.
var None = astiav.NoPtsValue

// Milliseconds is the time base of all the streams.
var Milliseconds = astiav.NewRational(1, 1000)

// Streams is those of a transport stream, numbered in this order.
type Streams struct {
	Video, Audio, KLV *av.Stream
}

// NewStreams returns H.264, AAC and KLV, which are freed when the test ends.
func NewStreams(t *testing.T) Streams {
	context := astiav.AllocFormatContext()
	t.Cleanup(context.Free)
	add := func(kind container.Kind, media astiav.MediaType, codec astiav.CodecID) *av.Stream {
		s := &av.Stream{AV: context.NewStream(nil)}
		s.AV.SetTimeBase(Milliseconds)
		s.AV.CodecParameters().SetMediaType(media)
		s.AV.CodecParameters().SetCodecID(codec)
		s.Index = s.AV.Index()
		s.Kind = kind
		s.Track.TimeBase = stamp.Rational{Num: 1, Den: 1000}
		s.Track.Transport = true
		return s
	}
	s := Streams{
		Video: add(container.Video, astiav.MediaTypeVideo, astiav.CodecIDH264),
		Audio: add(container.Other, astiav.MediaTypeAudio, astiav.CodecIDAac),
		KLV:   add(container.KLV, astiav.MediaTypeData, astiav.CodecIDSmpteKlv),
	}
	s.Video.Track.Codec = bitstream.H264
	return s
}

// Packet returns one that lasts 40 ms and has the same PTS and DTS. It is freed when the test ends.
func Packet(t *testing.T, s *av.Stream, time, position int64, data string) av.Packet {
	t.Helper()
	p := av.Packet{Stream: s, AV: astiav.AllocPacket(), IsStamped: s.IsVideo()}
	t.Cleanup(p.AV.Free)
	if err := shim.Fill(p.AV, []byte(data)); err != nil {
		t.Fatal(err)
	}
	p.SetTime(time)
	p.AV.SetStreamIndex(s.Index)
	p.AV.SetPos(position)
	p.AV.SetDuration(40)
	return p
}
