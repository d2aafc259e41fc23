package libav

import (
	"bytes"
	"slices"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// Outside a transport stream, FFmpeg has no name for a stream of KLV. So it is told by its first packet.

// mayBeKLV reports whether a stream is data of no known kind.
func (in *Input) mayBeKLV(av *astiav.Stream) bool {
	parameters := av.CodecParameters()
	isNameless := parameters.CodecID() == astiav.CodecIDNone || parameters.CodecID() == astiav.CodecIDBinData
	isData := parameters.MediaType() == astiav.MediaTypeData || parameters.MediaType() == astiav.MediaTypeUnknown
	isKnown := slices.Contains([]string{"tmcd", "gpmd", "text", "tx3g", "mebx", "rtmd", "djmd", "dbgi", "camm", "fdsc"}, fourCC(parameters.CodecTag()))
	return isNameless && isData && !isKnown && (in.isMOV || in.isRTP || in.demuxer == mxf || in.demuxer == nut)
}

// sniff reads ahead until each such stream has shown a packet, within limits.
func (in *Input) sniff() {
	const packets, size, wait = 1024, 64 << 20, 2500 * time.Millisecond
	unknown := slices.DeleteFunc(in.context.Streams(), func(av *astiav.Stream) bool { return !in.mayBeKLV(av) })
	for i, held, began := 0, 0, time.Now(); len(unknown) > 0 && i < packets && held < size; i++ {
		if i == len(in.early) {
			p := astiav.AllocPacket()
			if (in.source.Live && time.Since(began) > wait) || in.context.ReadFrame(p) != nil { // the next read will tell why
				p.Free()
				return
			}
			in.early = append(in.early, earlyPacket{p, time.Now()})
		}
		p := in.early[i].packet
		held += p.Size()
		unknown = slices.DeleteFunc(unknown, func(av *astiav.Stream) bool {
			isKLV := av.Index() == p.StreamIndex() && bytes.HasPrefix(shim.Bytes(p), []byte(klv.KeyPrefix))
			if isKLV {
				markAsKLV(av)
			}
			// A client of RTP may join in the middle of an item, but not of a document of XML.
			return isKLV || (av.Index() == p.StreamIndex() && p.Size() > 0 && (!in.isRTP || shim.Bytes(p)[0] == '<'))
		})
	}
}

// kindOfData returns that of a stream that is not video.
func kindOfData(av *astiav.Stream) container.Kind {
	switch id := av.CodecParameters().CodecID(); {
	case id == astiav.CodecIDSmpteKlv:
		return container.KLV
	case id.Name() == "smpte_2038":
		return container.ST2038
	case tag(av.Metadata(), "data_type") == "vbi_vanc_smpte_436M":
		return container.ST436
	}
	return container.Other
}

// joinUnit gathers the packets of RTP that make one unit of KLV (RFC 6597, 4.2.2), and reports whether p is then whole.
func (s *inputStream) joinUnit(p *astiav.Packet) (bool, error) {
	if bytes.HasPrefix(shim.Bytes(p), []byte(klv.KeyPrefix)) && p.Pts() != s.unitPTS {
		s.unit = s.unit[:0] // the end of the one before is lost, and the link has counted that
	}
	if s.unit, s.unitPTS = append(s.unit, shim.Bytes(p)...), p.Pts(); klv.IsUnfinished(s.unit) {
		p.Unref()
		return false, nil
	}
	defer func() { s.unit = s.unit[:0] }()
	return true, shim.Edit(p, bitstream.Edits{{Delete: p.Size(), Insert: s.unit}})
}
