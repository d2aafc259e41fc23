package demux

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// Limits on reading ahead for the first packet of a data stream. They trade memory, and the delay of a live input that
// lists a stream and never sends it, against missing KLV that starts late or comes only every other second.
const (
	maxSniffedPackets = 1024
	maxSniffedBytes   = 64 << 20
	maxSniffWait      = 2500 * time.Millisecond
)

// otherDataTags are the codec tags of data that is known not to be KLV.
var otherDataTags = strings.Fields("tmcd gpmd text tx3g mebx rtmd djmd dbgi camm fdsc")

// sniffKLV reads ahead until each data stream of no known kind has shown a packet, and marks those that are KLV.
// Outside a transport stream, FFmpeg has no name for it.
func sniffKLV(from frameReader, ahead *readAhead, isRTP, isLive bool) {
	unknown := slices.DeleteFunc(from.Streams(), func(s *astiav.Stream) bool { return !mayBeKLV(s) })
	began := time.Now()
	held := 0
	for i := 0; len(unknown) > 0 && i < maxSniffedPackets && held < maxSniffedBytes; i++ {
		if i == len(ahead.packets) {
			isOverdue := isLive && time.Since(began) > maxSniffWait
			if isOverdue || !ahead.readOne(from) {
				return
			}
		}
		p := ahead.packets[i].packet
		held += p.Size()
		at := slices.IndexFunc(unknown, func(s *astiav.Stream) bool { return s.Index() == p.StreamIndex() })
		if at < 0 || p.Size() == 0 {
			continue
		}
		data := shim.Bytes(p)
		if bytes.HasPrefix(data, []byte(klv.KeyPrefix)) {
			markAsKLV(unknown[at])
		} else if isRTP && data[0] != '<' { // a client may join in the middle of an item, but this is not XML
			continue
		}
		unknown = slices.Delete(unknown, at, at+1)
	}
}

// mayBeKLV reports whether a stream is data of no known kind.
func mayBeKLV(s *astiav.Stream) bool {
	parameters := s.CodecParameters()
	isNameless := parameters.CodecID() == astiav.CodecIDNone || parameters.CodecID() == astiav.CodecIDBinData
	isData := parameters.MediaType() == astiav.MediaTypeData || parameters.MediaType() == astiav.MediaTypeUnknown
	return isNameless && isData && !slices.Contains(otherDataTags, av.FourCC(s))
}

func markAsKLV(s *astiav.Stream) {
	s.CodecParameters().SetMediaType(astiav.MediaTypeData)
	s.CodecParameters().SetCodecID(astiav.CodecIDSmpteKlv)
}
