package metadata

import (
	"bytes"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/anc"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// packKeyPrefix begins the key of a defined-length pack (SMPTE ST 336), such as the stamp pack of MISB ST 0605.
const packKeyPrefix = klv.KeyPrefix + "\x02\x05"

// Unwrapper gives the KLV in any packet of metadata, also in the ancillary data of SDI. The zero value is ready.
type Unwrapper struct {
	decoders map[*container.Stream]*anc.Decoder
	packets  []clock.KLVPacket
}

// Unwrap returns the KLV, which is valid until the next call, and the packet's time code if it has one.
func (u *Unwrapper) Unwrap(p *container.Packet) ([]clock.KLVPacket, *anc.Timecode) {
	u.packets = u.packets[:0]
	if p.Stream.Kind == container.KLV {
		u.packets = append(u.packets, p.KLV())
		return u.packets, nil
	}
	if !p.Stream.Kind.IsAncillary() {
		return nil, nil
	}
	items, timecode := u.decoderOf(p.Stream).Read(p)
	for _, item := range items {
		k := p.KLV()
		k.Data = item
		// The stamp pack is the frame's own time. A clock prefers the lowest stream, so it gets a negative number.
		if bytes.HasPrefix(item, []byte(packKeyPrefix)) {
			k.Stream = -1 - k.Stream
		}
		u.packets = append(u.packets, k)
	}
	return u.packets, timecode
}

func (u *Unwrapper) decoderOf(s *container.Stream) *anc.Decoder {
	if u.decoders == nil {
		u.decoders = map[*container.Stream]*anc.Decoder{}
	}
	if u.decoders[s] == nil {
		u.decoders[s] = &anc.Decoder{}
	}
	return u.decoders[s]
}

// Skipped counts the ancillary packets that could not be read.
func (u *Unwrapper) Skipped() (count int64) {
	for _, d := range u.decoders {
		count += d.Bad
	}
	return count
}
