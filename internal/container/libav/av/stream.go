// Package av has the streams and packets that the demuxer, the stages of a remux and the muxer hand to each other, and
// the small things that all of them ask of FFmpeg.
//
// It imports no other package below libav.
package av

import (
	"encoding/binary"
	"fmt"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// Stream is one stream of an input.
type Stream struct {
	container.Stream
	AV      *astiav.Stream // do not keep it: after an outage it is another
	Beside  *Stream        // for KLV that FFmpeg's demuxer knows nothing of, its video
	IsCues  bool           // it is WebVTT in Matroska's own form, for which FFmpeg has no codec
	IsADTS  bool           // it is AAC of which each packet should begin with such a header
	Packets int64          // that have been demuxed or added so far

	// IsSkipped says that we have no use for its packets. FFmpeg's own mark does not tell, since from 9.0.1 the DASH
	// demuxer puts that on a stream that has ended.
	IsSkipped bool
}

// Skip has FFmpeg give no more of its packets.
func (s *Stream) Skip() {
	s.IsSkipped = true
	s.AV.SetDiscard(astiav.DiscardAll)
}

// MediaType returns FFmpeg's.
func (s *Stream) MediaType() astiav.MediaType { return s.AV.CodecParameters().MediaType() }

// CodecID returns FFmpeg's.
func (s *Stream) CodecID() astiav.CodecID { return s.AV.CodecParameters().CodecID() }

// FourCC returns the codec tag as text, or "" if it is not text.
func (s *Stream) FourCC() string { return FourCC(s.AV) }

// IsKLV reports whether the stream is KLV.
func (s *Stream) IsKLV() bool { return s.Kind == container.KLV }

// IsVideo reports whether the stream is video that can carry stamps.
func (s *Stream) IsVideo() bool { return s.Kind == container.Video }

// IsPCM reports whether the stream is uncompressed audio.
func (s *Stream) IsPCM() bool { return strings.HasPrefix(s.CodecID().Name(), "pcm_") }

// IsSparse reports whether the stream is subtitles or data, whose gaps mean nothing.
func (s *Stream) IsSparse() bool {
	kind := s.MediaType()
	return kind != astiav.MediaTypeVideo && kind != astiav.MediaTypeAudio
}

// IsCover reports whether the stream is one attached picture.
func (s *Stream) IsCover() bool {
	return s.AV.DispositionFlags().Has(astiav.DispositionFlagAttachedPic)
}

// IsEncrypted reports whether the header says so.
func (s *Stream) IsEncrypted() bool {
	return shim.EncryptionInit.OfStream(s.AV) != nil || Tag(s.AV.Metadata(), "enc_key_id") != ""
}

// IsBlank reports whether probing found nothing in a stream, as when a program table lists audio that is not sent.
func (s *Stream) IsBlank() bool {
	parameters := s.AV.CodecParameters()
	switch parameters.MediaType() {
	case astiav.MediaTypeAudio:
		return parameters.SampleRate() == 0
	case astiav.MediaTypeVideo:
		return parameters.Width() == 0 && !s.IsVideo() && !s.IsCover()
	case astiav.MediaTypeUnknown:
		return true
	default:
		return false
	}
}

// Describe names the stream for the user, as in "stream 1 (audio, aac)".
func (s *Stream) Describe() string {
	name := s.CodecID().Name()
	if code := s.FourCC(); (name == "none" || name == "bin_data") && code != "" {
		name = code
	}
	if s.IsCues {
		name = astiav.CodecIDWebvtt.Name()
	}
	if kind := s.MediaType(); kind != astiav.MediaTypeUnknown {
		name = kind.String() + ", " + name
	}
	return fmt.Sprintf("stream %d (%s)", s.Index, name)
}

// Duration converts from the stream's time base.
func (s *Stream) Duration(ticks int64) time.Duration {
	return time.Duration(astiav.RescaleQ(ticks, s.AV.TimeBase(), nanoseconds))
}

// Ticks converts to the stream's time base.
func (s *Stream) Ticks(d time.Duration) int64 {
	return astiav.RescaleQ(int64(d), nanoseconds, s.AV.TimeBase())
}

// LengthSize returns the size of the length before each of the stream's NAL units, or zero if they have none.
func (s *Stream) LengthSize() int {
	var at int // of lengthSizeMinusOne in the configuration record
	switch s.Track.Codec {
	case bitstream.H264:
		at = 4 // ISO/IEC 14496-15, 5.3.3.1
	case bitstream.H265:
		at = 21 // 8.3.3.1
	default:
		return 0
	}
	record := s.Track.Extradata
	if !s.IsVideo() || len(record) <= at || !IsConfigurationRecord(record) {
		return 0
	}
	return int(record[at]&3) + 1
}

// OpenFilter opens one of FFmpeg's bitstream filters that give one packet for each, and leave its times alone.
// Any extradata takes the place of the stream's own. The caller frees the filter.
func (s *Stream) OpenFilter(name string, extradata []byte) (*astiav.BitStreamFilterContext, error) {
	filter, err := astiav.AllocBitStreamFilterContext(astiav.FindBitStreamFilterByName(name))
	if err != nil {
		return nil, errors.WithStack(err)
	}
	filter.SetInputTimeBase(s.AV.TimeBase())
	err = s.AV.CodecParameters().Copy(filter.InputCodecParameters())
	if err == nil && len(extradata) > 0 {
		err = filter.InputCodecParameters().SetExtraData(extradata)
	}
	if err == nil {
		err = filter.Initialize()
	}
	if err != nil {
		filter.Free()
		return nil, container.InStream(s.Index, errors.Wrap(err, name))
	}
	return filter, nil
}

// IsConfigurationRecord reports whether extradata is an avcC or hvcC record, and not parameter sets with start codes.
// A record begins with its version, which is 1.
func IsConfigurationRecord(extradata []byte) bool { return len(extradata) > 0 && extradata[0] == 1 }

// FourCC returns a stream's codec tag as text, or "" if it is not text.
func FourCC(s *astiav.Stream) string {
	code := string(binary.LittleEndian.AppendUint32(nil, uint32(s.CodecParameters().CodecTag())))
	if strings.ContainsFunc(code, func(r rune) bool { return r < ' ' || r > '~' }) {
		return ""
	}
	return code
}

// OutputStream is a stream as one output has it.
type OutputStream struct {
	From      *Stream
	Extradata []byte // in place of the input's, if there is any

	// For KLV:
	Carriage      *mpegts.Carriage // in a transport stream
	IsVerbatim    bool             // that is the input's carriage, so that each packet is the payload of a PES
	IsSynchronous bool
	IsEvent       bool // it goes into emsg boxes, and FFmpeg's muxer is told nothing of it

	// The muxer fills these in when it writes its header.
	TimeBase   astiav.Rational // for an event, that of the video
	IsInHeader bool            // all of it is, as of an attachment
}

// OpenStartCodeFilter returns the bitstream filter that gives the stream start codes, or nil if it has no lengths to
// replace. The caller frees it.
func (o *OutputStream) OpenStartCodeFilter() (*astiav.BitStreamFilterContext, error) {
	if o.From.LengthSize() == 0 {
		return nil, nil
	}
	return o.From.OpenFilter(o.From.CodecID().Name()+"_mp4toannexb", o.Extradata)
}

// Source is what a muxer must know of an input. It is valid until the next packet is read.
type Source struct {
	Format    string                // by its muxer's name
	Context   *astiav.FormatContext // for its tags, its chapters and its start
	Streams   []*Stream
	Programs  []Program
	Live      bool
	HasBreaks bool // it is a playlist with a discontinuity, or with a date that does not follow from the one before
}

// Program is one of a transport stream.
type Program struct {
	AV      *astiav.Program
	Streams []*Stream
}
