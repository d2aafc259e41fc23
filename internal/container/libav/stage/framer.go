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
// with ADTS headers, and some muxers write video with lengths where no reader expects any. A packet that is too
// damaged to be framed is left out.
type Framer struct {
	next    Stage
	traits  muxers.Traits
	rejects *Rejects
	streams map[*av.Stream]*framedStream
}

type framedStream struct {
	isInHeader  bool
	mayHaveADTS bool                           // its first packet will tell
	filter      *astiav.BitStreamFilterContext // nil unless it needs one
	accepted    int64
}

// FrameOptions says how to frame.
type FrameOptions struct {
	Traits     muxers.Traits
	StripsADTS bool // AAC loses any such headers
	Rejects    *Rejects
}

var errNoADTS = errors.New("it has no ADTS header")

// NewFramer returns one for the streams of a container. If it fails, the next stage is still the caller's.
func NewFramer(streams []*av.OutputStream, options FrameOptions, next Stage) (*Framer, error) {
	f := &Framer{next: next, traits: options.Traits, rejects: options.Rejects, streams: map[*av.Stream]*framedStream{}}
	for _, s := range streams {
		framed := &framedStream{
			isInHeader:  s.IsInHeader,
			mayHaveADTS: options.StripsADTS && s.From.CodecID() == astiav.CodecIDAac,
		}
		f.streams[s.From] = framed
		if !f.traits.NeedsStartCodes {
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
	// A muxer judges the framing of a whole stream by its first packet, so it must not be shown this one.
	if f.traits.RawAAC && p.Stream.IsADTS && !hasADTSHeader(shim.Bytes(p.AV)) {
		return f.reject(s, p, errNoADTS)
	}
	var err error
	switch {
	case p.Stream.IsKLV():
		err = f.reframeKLV(p)
	case p.Stream.IsCues:
		err = reframeCue(p.AV)
	case p.Stream.IsVideo():
		err = f.unbundle(p)
	default:
		err = s.chooseFilter(p)
	}
	if err != nil {
		return err
	}
	if err := s.applyFilter(p.AV); err != nil {
		return f.reject(s, p, err)
	}
	s.accepted++
	return f.next.Write(p)
}

func (f *Framer) reject(s *framedStream, p av.Packet, cause error) error {
	p.AV.Unref()
	if errors.Is(cause, shim.ErrNoMemory) {
		return cause
	}
	return f.rejects.Add(p.Stream, s.accepted, cause)
}

// unbundle shows every unit to the filters that put in start codes. They add the parameter sets only to a key frame
// whose slices they see.
func (f *Framer) unbundle(p av.Packet) error {
	if !f.traits.StartCodes && !f.traits.NeedsStartCodes {
		return nil
	}
	edits := av.Unbundle(p.Stream.Track.Codec, p.Stream.LengthSize(), shim.Bytes(p.AV))
	if len(edits) == 0 {
		return nil
	}
	return shim.Edit(p.AV, edits)
}

// reframeKLV allows for what only a transport stream has: cell headers, and packets with no PTS.
func (f *Framer) reframeKLV(p av.Packet) error {
	if f.traits.Family == muxers.TransportStream {
		if p.Stream.IsAsynchronous {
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

// chooseFilter looks at the first packet of AAC.
func (s *framedStream) chooseFilter(p av.Packet) (err error) {
	if s.mayHaveADTS && hasADTSHeader(shim.Bytes(p.AV)) {
		s.filter, err = p.Stream.OpenFilter("aac_adtstoasc", nil)
	}
	s.mayHaveADTS = false
	return err
}

func (s *framedStream) applyFilter(p *astiav.Packet) error {
	if s.filter == nil || p.Size() == 0 {
		return nil
	}
	err := s.filter.SendPacket(p)
	if err == nil {
		err = s.filter.ReceivePacket(p)
	}
	return errors.Wrap(err, "it cannot be given the output's framing")
}

// hasADTSHeader looks for the twelve bits of the sync word.
func hasADTSHeader(data []byte) bool {
	return len(data) >= 2 && data[0] == 0xFF && data[1]&0xF0 == 0xF0
}

// fitLengths makes the last unit of a packet that is cut short as long as what is left of it, or takes it out if that
// is no more than its header. The filters that put in start codes would reject the whole packet.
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
func (f *Framer) Flush(why Reason) error {
	if why == End {
		if err := f.rejects.End(func(s *av.Stream) int64 { return f.streams[s].accepted }); err != nil {
			return err
		}
	}
	return f.next.Flush(why)
}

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
