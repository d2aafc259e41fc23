package libav

import (
	"encoding/binary"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/pkg/errors"
)

// Most muxers give packets the framing that their container needs. This file does it for those that do not:
// a fragmented MP4 fails on AAC with ADTS headers, and some write video with lengths where no reader expects any.

// lengthSize returns the size of the length before each of a stream's NAL units, or zero if they have none.
func lengthSize(s *inputStream) int {
	at := map[bitstream.Codec]int{bitstream.H264: 4, bitstream.H265: 21}[s.Track.Codec] // ISO/IEC 14496-15, 5.3.3.1 and 8.3.3.1
	if record := s.Track.Extradata; s.Kind == container.Video && at > 0 && len(record) > at && record[0] == 1 {
		return int(record[at]&3) + 1
	}
	return 0
}

// fitLengths makes the last unit of a packet that is cut short as long as what is left of it, or takes it out if that is
// not even its header. The filters that put in start codes would refuse the packet, and so the whole file.
func fitLengths(p *astiav.Packet, size int) error {
	const header = 2
	data := shim.Bytes(p)
	for at := 0; at < len(data); {
		left := len(data) - at - size
		if left <= header {
			return shim.Edit(p, bitstream.Edits{{Offset: at, Delete: len(data) - at}})
		}
		length := 0
		for _, b := range data[at:][:size] {
			length = length<<8 | int(b)
		}
		if length > left {
			return shim.Edit(p, bitstream.Edits{{Offset: at, Delete: size, Insert: binary.BigEndian.AppendUint32(nil, uint32(left))[4-size:]}})
		}
		at += size + length
	}
	return nil
}

// openStartCodeFilter returns the bitstream filter that gives a stream start codes, if it needs one. The caller frees it.
func (r *remux) openStartCodeFilter(s *inputStream) (*astiav.BitStreamFilterContext, error) {
	if lengthSize(s) == 0 || (!isProgramStream(r.inner) && !isWindowsMedia(r.inner)) {
		return nil, nil
	}
	return openReframer(s.av.CodecParameters().CodecID().Name()+"_mp4toannexb", s, r.routes[s.Index].extradata)
}

// openReframer opens one of FFmpeg's filters that give one packet for each, and leave its times alone.
func openReframer(name string, s *inputStream, extradata []byte) (*astiav.BitStreamFilterContext, error) {
	filter, err := astiav.AllocBitStreamFilterContext(astiav.FindBitStreamFilterByName(name))
	if err != nil {
		return nil, errors.WithStack(err)
	}
	filter.SetInputTimeBase(s.av.TimeBase())
	err = s.av.CodecParameters().Copy(filter.InputCodecParameters())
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

// reframe gives a packet the output's framing.
func (s *outputStream) reframe(p *astiav.Packet) (err error) {
	if s.from.isCues {
		return reframeCue(p)
	}
	if s.isAACInMOV && s.packets == 0 && hasADTSHeader(shim.Bytes(p)) {
		if s.reframer, err = openReframer("aac_adtstoasc", s.from, nil); err != nil {
			return err
		}
	}
	if s.reframer == nil || p.Size() == 0 {
		return nil
	}
	if err = s.reframer.SendPacket(p); err == nil {
		err = s.reframer.ReceivePacket(p)
	}
	return errors.Wrapf(err, "%s has a damaged packet, which cannot be given the output's framing", describe(s.from))
}

func hasADTSHeader(data []byte) bool {
	return len(data) >= 2 && data[0] == 0xFF && data[1]&0xF0 == 0xF0
}
