package astiavbsf

import (
	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Codec returns the codec of an ID, and whether ST 0604 covers it.
func Codec(id astiav.CodecID) (codec bitstream.Codec, ok bool) {
	switch id {
	case astiav.CodecIDMpeg2Video:
		return bitstream.MPEG2, true
	case astiav.CodecIDH264:
		return bitstream.H264, true
	case astiav.CodecIDHevc:
		return bitstream.H265, true
	default:
		return 0, false
	}
}

// Describe describes a stream of an open input, and reports whether it can carry stamps.
func Describe(input *astiav.FormatContext, s *astiav.Stream) (stream track.Stream, ok bool) {
	parameters := s.CodecParameters()
	format := input.InputFormat()
	stream = track.Stream{
		Extradata: parameters.ExtraData(),
		TimeBase:  rational(s.TimeBase()),
		Timecode:  timecode(input, s),
		Raw:       format.Flags().Has(astiav.IOFormatFlagNotimestamps),
	}
	switch format.Name() {
	case "mpegts", "mpeg", "hls":
		stream.Transport = stream.TimeBase == stamp.Rational{Num: 1, Den: 90000}
	}
	// Raw and transport streams state no rate. What FFmpeg reports for them is a default or a guess.
	if !stream.Raw && !stream.Transport {
		stream.Rate = rational(s.RFrameRate())
		if !stream.Rate.IsKnown() {
			stream.Rate = rational(s.AvgFrameRate())
		}
	}
	stream.Codec, ok = Codec(parameters.CodecID())
	return stream, ok && !s.DispositionFlags().Has(astiav.DispositionFlagAttachedPic)
}

// timecode returns the stream's own tag, or the file's, or that of a time code track to which no video refers.
func timecode(input *astiav.FormatContext, s *astiav.Stream) string {
	places := []*astiav.Dictionary{s.Metadata(), input.Metadata()}
	for _, other := range input.Streams() {
		places = append(places, other.Metadata())
	}
	for _, tags := range places {
		if tags == nil {
			continue
		}
		if entry := tags.Get("timecode", nil, 0); entry != nil {
			return entry.Value()
		}
	}
	return ""
}

func rational(r astiav.Rational) stamp.Rational {
	exact := stamp.Rational{Num: int64(r.Num()), Den: int64(r.Den())}
	if !exact.IsKnown() {
		return stamp.Rational{}
	}
	return exact.Reduced()
}

// View returns p as the [track] package takes it. It shares p's bytes, and is valid until p changes.
func View(p *astiav.Packet) track.Packet {
	return track.Packet{
		Data:      shim.Bytes(p),
		Extradata: shim.NewExtradata.OfPacket(p),
		PTS:       p.Pts(),
		DTS:       p.Dts(),
		Position:  p.Pos(),
		Discard:   p.Flags().Has(astiav.PacketFlagDiscard),
	}
}
