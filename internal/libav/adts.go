package libav

import (
	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/pkg/errors"
)

// The MP4 muxer takes the ADTS headers off AAC by itself, except in a fragmented file, where it fails instead.

// unframeAAC takes the ADTS header off a packet, if its stream has them.
func (s *outputStream) unframeAAC(p *astiav.Packet) error {
	if s.adts == nil {
		data := shim.Bytes(p)
		if s.packets > 0 || len(data) < 2 || data[0] != 0xFF || data[1]&0xF0 != 0xF0 {
			return nil
		}
		if err := s.openADTS(); err != nil {
			return err
		}
	}
	if err := s.adts.SendPacket(p); err != nil {
		return errors.WithStack(err)
	}
	return errors.Wrapf(s.adts.ReceivePacket(p), "stream %d: its AAC is damaged", s.from.Index)
}

func (s *outputStream) openADTS() (err error) {
	if s.adts, err = astiav.AllocBitStreamFilterContext(astiav.FindBitStreamFilterByName("aac_adtstoasc")); err != nil {
		return errors.WithStack(err)
	}
	if err := s.from.av.CodecParameters().Copy(s.adts.InputCodecParameters()); err != nil {
		return errors.WithStack(err)
	}
	s.adts.SetInputTimeBase(s.base)
	return errors.WithStack(s.adts.Initialize())
}
