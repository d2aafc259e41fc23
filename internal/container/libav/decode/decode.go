// Package decode turns video into small grey pictures with libavcodec, for comparing them.
//
// Below libav it imports only av.
package decode

import (
	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// maxFailures is how many errors in a row are passed over when pictures are fetched. Each of the decoder's threads
// may have one to tell of, and FFmpeg starts at most 16 by itself.
const maxFailures = 64

var codecs = map[bitstream.Codec]astiav.CodecID{
	bitstream.MPEG2: astiav.CodecIDMpeg2Video,
	bitstream.H264:  astiav.CodecIDH264,
	bitstream.H265:  astiav.CodecIDHevc,
}

// ErrNoDecoder reports video that this FFmpeg cannot begin to decode.
var ErrNoDecoder = errors.New("it cannot be decoded")

// Found takes each picture, with the number of the packet that it began in. The bytes are valid until it returns.
type Found func(packet int64, grey []byte) error

// Decoder turns the packets of a video stream, from whichever reader, into grey squares. Free it after use.
type Decoder struct {
	side  int
	found Found

	context *astiav.CodecContext
	scaler  *astiav.SoftwareScaleContext
	packet  *astiav.Packet
	frame   *astiav.Frame
	small   *astiav.Frame
	grey    []byte
}

// New returns a Decoder for MPEG-2, H.264 or H.265, whose squares have so many pixels to a side.
func New(stream track.Stream, side int, found Found) (*Decoder, error) {
	return open(codecs[stream.Codec], side, found, func(context *astiav.CodecContext) error {
		if len(stream.Extradata) == 0 {
			return nil
		}
		return context.SetExtraData(stream.Extradata)
	})
}

// ForStream is [New] for a stream of FFmpeg's demuxer, whatever its codec.
func ForStream(stream *av.Stream, side int, found Found) (*Decoder, error) {
	return open(stream.CodecID(), side, found, stream.AV.CodecParameters().ToCodecContext)
}

func open(id astiav.CodecID, side int, found Found, describe func(*astiav.CodecContext) error) (*Decoder, error) {
	codec := astiav.FindDecoder(id)
	if codec == nil {
		return nil, errors.WithStack(ErrNoDecoder)
	}
	// The offset hides what a decoder logs of damage, which the reader tells of.
	options, err := shim.Options{"threads": "auto", "log_level_offset": "64"}.Over(nil)
	if err != nil {
		return nil, err
	}
	defer options.Free()
	d := &Decoder{
		side:    side,
		found:   found,
		context: astiav.AllocCodecContext(codec),
		packet:  astiav.AllocPacket(),
		frame:   astiav.AllocFrame(),
		small:   astiav.AllocFrame(),
		grey:    make([]byte, side*side),
	}
	err = describe(d.context)
	if err == nil && d.context.Open(codec, options) != nil {
		err = ErrNoDecoder
	}
	if err != nil {
		d.Free()
		return nil, errors.WithStack(err)
	}
	return d, nil
}

// Send decodes a packet, also one that is not to be shown. One that cannot be decoded gives no picture, and no error.
func (d *Decoder) Send(number int64, p *track.Packet) error {
	if len(p.Data) == 0 {
		return nil
	}
	defer d.packet.Unref()
	if err := shim.Fill(d.packet, p.Data); err != nil {
		return err
	}
	if len(p.Extradata) > 0 {
		if err := shim.SetNewExtradata(d.packet, p.Extradata); err != nil {
			return err
		}
	}
	d.packet.SetPts(number) // a decoder hands it on with the picture, and orders those by itself
	_ = d.context.SendPacket(d.packet)
	return d.receive()
}

// Flush ends the stream.
func (d *Decoder) Flush() error {
	_ = d.context.SendPacket(nil)
	return d.receive()
}

func (d *Decoder) receive() error {
	for failures := 0; failures < maxFailures; {
		err := d.context.ReceiveFrame(d.frame)
		if errors.Is(err, astiav.ErrEagain) || errors.Is(err, astiav.ErrEof) {
			return nil
		}
		if err != nil {
			failures++
			continue
		}
		if d.shrink() != nil { // such as a picture of no size, which counts as one that was not decoded
			continue
		}
		if err := d.found(d.frame.Pts(), d.grey); err != nil {
			return err
		}
	}
	return nil
}

func (d *Decoder) shrink() error {
	if err := d.fitScaler(); err != nil {
		return err
	}
	if err := d.scaler.ScaleFrame(d.frame, d.small); err != nil {
		return errors.WithStack(err)
	}
	_, err := d.small.ImageCopyToBuffer(d.grey, 1)
	return errors.WithStack(err)
}

// fitScaler makes a scaler for the frame in hand, unless the one before suits it.
func (d *Decoder) fitScaler() (err error) {
	width := d.frame.Width()
	height := d.frame.Height()
	format := d.frame.PixelFormat()
	if s := d.scaler; s != nil {
		if s.SourceWidth() == width && s.SourceHeight() == height && s.SourcePixelFormat() == format {
			return nil
		}
		s.Free()
	}
	flags := astiav.NewSoftwareScaleContextFlags(astiav.SoftwareScaleContextFlagArea)
	d.scaler, err = astiav.CreateSoftwareScaleContext(
		width, height, format, d.side, d.side, astiav.PixelFormatGray8, flags)
	return errors.WithStack(err)
}

// Describe gives a stream the parameters that decoding has found so far, if it has found any.
func (d *Decoder) Describe(s *av.Stream) {
	found := d.context
	if found.Width() <= 0 || found.PixelFormat() == astiav.PixelFormatNone {
		return
	}
	parameters := s.AV.CodecParameters()
	parameters.SetWidth(found.Width())
	parameters.SetHeight(found.Height())
	parameters.SetPixelFormat(found.PixelFormat())
	parameters.SetSampleAspectRatio(found.SampleAspectRatio())
	parameters.SetProfile(found.Profile())
	parameters.SetLevel(found.Level())
	if s.AV.AvgFrameRate().Num() == 0 && found.Framerate().Num() > 0 {
		s.AV.SetAvgFrameRate(found.Framerate())
	}
}

// Free releases the Decoder.
func (d *Decoder) Free() {
	if d.scaler != nil {
		d.scaler.Free()
	}
	d.small.Free()
	d.frame.Free()
	d.packet.Free()
	d.context.Free()
}
