package stage

import (
	"bytes"
	"encoding/binary"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// Framer gives packets the framing that their container needs, where the muxer does not. A fragmented MP4 fails on AAC
// with ADTS headers, and some muxers write video with lengths where no reader expects any.
type Framer struct {
	next    Stage
	traits  muxers.Traits
	streams map[*av.Stream]*framedStream
}

type framedStream struct {
	isInHeader  bool
	mayHaveADTS bool                           // its first packet will tell
	filter      *astiav.BitStreamFilterContext // nil unless it needs one
}

// NewFramer returns one for the streams of a container. With stripsADTS, AAC loses any such headers.
// If it fails, the next stage is still the caller's.
func NewFramer(streams []*av.OutputStream, traits muxers.Traits, stripsADTS bool, next Stage) (*Framer, error) {
	f := &Framer{next: next, traits: traits, streams: map[*av.Stream]*framedStream{}}
	for _, s := range streams {
		framed := &framedStream{
			isInHeader:  s.IsInHeader,
			mayHaveADTS: stripsADTS && s.From.CodecID() == astiav.CodecIDAac,
		}
		f.streams[s.From] = framed
		if !traits.NeedsStartCodes {
			continue
		}
		filter, err := s.OpenStartCodeFilter()
		if err != nil {
			f.freeFilters()
			return nil, err
		}
		framed.filter = filter
	}
	return f, nil
}

// Write implements [Stage].
func (f *Framer) Write(p av.Packet) error {
	s := f.streams[p.Stream]
	if s.isInHeader {
		p.AV.Unref()
		return nil
	}
	if f.traits.StartCodes && p.AV.Flags().Has(astiav.PacketFlagCorrupt) && p.Stream.LengthSize() > 0 {
		if err := fitLengths(p.AV, p.Stream.LengthSize()); err != nil || p.AV.Size() == 0 {
			p.AV.Unref()
			return err
		}
	}
	var err error
	switch {
	case p.Stream.IsKLV():
		err = f.reframeKLV(p)
	case p.Stream.IsCues:
		err = reframeCue(p.AV)
	default:
		err = s.reframe(p)
	}
	if err != nil {
		return err
	}
	return f.next.Write(p)
}

// reframeKLV allows for what only a transport stream has: cell headers, and packets with no PTS.
func (f *Framer) reframeKLV(p av.Packet) error {
	if f.traits.Family == muxers.TransportStream {
		if p.Stream.IsAsynchronous && !p.NeedsPTS {
			p.SetTime(astiav.NoPtsValue)
		}
		return nil
	}
	if !p.HasCells() {
		return nil
	}
	joined := mpegts.JoinCells(bytes.Clone(shim.Bytes(p.AV)))
	return shim.Edit(p.AV, bitstream.Edits{{Delete: p.AV.Size(), Insert: joined}})
}

func (s *framedStream) reframe(p av.Packet) (err error) {
	if s.mayHaveADTS && hasADTSHeader(shim.Bytes(p.AV)) {
		s.filter, err = p.Stream.OpenFilter("aac_adtstoasc", nil)
		if err != nil {
			return err
		}
	}
	s.mayHaveADTS = false
	if s.filter == nil || p.AV.Size() == 0 {
		return nil
	}
	err = s.filter.SendPacket(p.AV)
	if err == nil {
		err = s.filter.ReceivePacket(p.AV)
	}
	if err != nil {
		const problem = "%s has a damaged packet, which cannot be given the output's framing"
		return errors.Wrapf(err, problem, p.Stream.Describe())
	}
	return nil
}

// hasADTSHeader looks for the twelve bits of the sync word.
func hasADTSHeader(data []byte) bool {
	return len(data) >= 2 && data[0] == 0xFF && data[1]&0xF0 == 0xF0
}

// fitLengths makes the last unit of a packet that is cut short as long as what is left of it, or takes it out if that
// is no more than its header. The filters that put in start codes would refuse the packet, and so the whole file.
func fitLengths(p *astiav.Packet, size int) error {
	const unitHeader = 2 // of H.265, whose header is the longer
	data := shim.Bytes(p)
	for at := 0; at < len(data); {
		left := len(data) - at - size
		if left <= unitHeader {
			return shim.Edit(p, bitstream.Edits{{Offset: at, Delete: len(data) - at}})
		}
		length := 0
		for _, b := range data[at:][:size] {
			length = length<<8 | int(b)
		}
		if length > left {
			field := binary.BigEndian.AppendUint32(nil, uint32(left))[4-size:]
			return shim.Edit(p, bitstream.Edits{{Offset: at, Delete: size, Insert: field}})
		}
		at += size + length
	}
	return nil
}

// reframeCue shows a muxer the settings and the identifier of a WebVTT cue from Matroska. They are the first two lines
// of its block's addition.
func reframeCue(p *astiav.Packet) error {
	const additionID = 8 // bytes that FFmpeg puts first
	addition := shim.BlockAddition.OfPacket(p)
	text := bytes.Clone(addition[min(additionID, len(addition)):])
	settings, rest, _ := bytes.Cut(text, []byte("\n"))
	identifier, _, _ := bytes.Cut(rest, []byte("\n"))
	if err := shim.CueSettings.Set(p, settings); err != nil {
		return err
	}
	return shim.CueIdentifier.Set(p, identifier)
}

// Flush implements [Stage].
func (f *Framer) Flush(why Reason) error { return f.next.Flush(why) }

// Free implements [Stage].
func (f *Framer) Free() {
	f.freeFilters()
	f.next.Free()
}

func (f *Framer) freeFilters() {
	for _, s := range f.streams {
		if s.filter != nil {
			s.filter.Free()
		}
	}
}
