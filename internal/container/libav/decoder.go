package libav

import (
	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

var decoders = map[bitstream.Codec]astiav.CodecID{
	bitstream.MPEG2: astiav.CodecIDMpeg2Video, bitstream.H264: astiav.CodecIDH264, bitstream.H265: astiav.CodecIDHevc,
}

// ErrNoDecoder reports video that this FFmpeg cannot begin to decode.
var ErrNoDecoder = errors.New("it cannot be decoded")

// Decoder turns the packets of a video stream, from whichever reader, into small grey squares. Free it after use.
type Decoder struct {
	side  int
	found func(packet int64, grey []byte) error

	context      *astiav.CodecContext
	scaler       *astiav.SoftwareScaleContext
	packet       *astiav.Packet
	frame, small *astiav.Frame
	grey         []byte
}

// NewDecoder returns a Decoder that calls found for each picture, with the number of the packet that it began in.
func NewDecoder(stream track.Stream, side int, found func(packet int64, grey []byte) error) (*Decoder, error) {
	return newDecoder(decoders[stream.Codec], side, found, func(context *astiav.CodecContext) error {
		if len(stream.Extradata) == 0 {
			return nil
		}
		return context.SetExtraData(stream.Extradata)
	})
}

// NewDecoder is [NewDecoder] for one of the input's streams, whatever its codec.
func (in *Input) NewDecoder(stream, side int, found func(packet int64, grey []byte) error) (*Decoder, error) {
	parameters := in.streams[stream].av.CodecParameters()
	return newDecoder(parameters.CodecID(), side, found, parameters.ToCodecContext)
}

func newDecoder(id astiav.CodecID, side int, found func(int64, []byte) error, describe func(*astiav.CodecContext) error) (*Decoder, error) {
	codec := astiav.FindDecoder(id)
	if codec == nil {
		return nil, errors.WithStack(ErrNoDecoder)
	}
	d := &Decoder{
		side: side, found: found, context: astiav.AllocCodecContext(codec), grey: make([]byte, side*side),
		packet: astiav.AllocPacket(), frame: astiav.AllocFrame(), small: astiav.AllocFrame(),
	}
	// What a decoder logs of damage is no news: the reader tells of it.
	options, err := shim.Options{"threads": "auto", "log_level_offset": "64"}.Over(nil)
	if err == nil {
		defer options.Free()
		err = describe(d.context)
	}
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
	err := shim.Fill(d.packet, p.Data)
	if err == nil && len(p.Extradata) > 0 {
		err = shim.SetNewExtradata(d.packet, p.Extradata)
	}
	if err != nil {
		return err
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
	const mostFailures = 64 // each thread may have one to tell of
	for failures := 0; failures < mostFailures; {
		switch err := d.context.ReceiveFrame(d.frame); {
		case errors.Is(err, astiav.ErrEagain) || errors.Is(err, astiav.ErrEof):
			return nil
		case err != nil:
			failures++
		case d.shrink() == nil:
			if err := d.found(d.frame.Pts(), d.grey); err != nil {
				return err
			}
		}
	}
	return nil
}

func (d *Decoder) shrink() (err error) {
	f := d.frame
	if s := d.scaler; s == nil || s.SourceWidth() != f.Width() || s.SourceHeight() != f.Height() || s.SourcePixelFormat() != f.PixelFormat() {
		if s != nil {
			s.Free()
		}
		flags := astiav.NewSoftwareScaleContextFlags(astiav.SoftwareScaleContextFlagArea)
		if d.scaler, err = astiav.CreateSoftwareScaleContext(f.Width(), f.Height(), f.PixelFormat(), d.side, d.side, astiav.PixelFormatGray8, flags); err != nil {
			return errors.WithStack(err)
		}
	}
	if err = d.scaler.ScaleFrame(f, d.small); err == nil {
		_, err = d.small.ImageCopyToBuffer(d.grey, 1)
	}
	return errors.WithStack(err)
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
