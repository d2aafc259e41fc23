package av

import (
	"math"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/timing"
)

// Packet is one of FFmpeg's, with what is known of it. It is passed by value. Whoever is given one takes over the
// contents of AV, but AV itself stays with the giver.
type Packet struct {
	Stream *Stream
	AV     *astiav.Packet
	Mark   *playlist.Mark // on the first video of a playlist's segment, if the playlist says anything of that

	NeedsLeader bool // see [timing.NeedsLeader]

	// The stage that stamps fills these in.
	IsStamped   bool  // it is video that has passed an Injector
	Number      int64 // of such a packet in its stream, from 0
	VideoBefore int64 // for any other, how many such packets the input has before it
}

// Hold moves the contents into a packet that can be kept, and must be freed.
func (p Packet) Hold() Packet {
	held := p
	held.AV = astiav.AllocPacket()
	held.AV.MoveRef(p.AV)
	return held
}

// FreeAll frees packets that were held.
func FreeAll(packets []Packet) {
	for _, p := range packets {
		p.AV.Free()
	}
}

// HasPTS reports whether the packet has one.
func (p Packet) HasPTS() bool { return p.AV.Pts() != astiav.NoPtsValue }

// HasDTS reports whether the packet has one.
func (p Packet) HasDTS() bool { return p.AV.Dts() != astiav.NoPtsValue }

// SetTime sets both the PTS and the DTS.
func (p Packet) SetTime(ticks int64) {
	p.AV.SetPts(ticks)
	p.AV.SetDts(ticks)
}

// HasCells reports whether the packet is the whole payload of a PES of a metadata stream (H.222.0 2.12.4).
func (p Packet) HasCells() bool {
	id := shim.PESStreamID.OfPacket(p.AV)
	return len(id) > 0 && id[0] == mpegts.HiddenMetadataID
}

// AddedKLV is the content of a packet that FFmpeg's demuxer has not given.
type AddedKLV struct {
	Data         []byte
	PTS          time.Duration
	Before       *astiav.Packet // the video that it goes just before, or an empty packet at the end
	FramesBefore int64
}

// Fill makes an empty packet the next one of an added stream.
func (s *Stream) Fill(empty *astiav.Packet, klv AddedKLV) (Packet, error) {
	if err := shim.Fill(empty, klv.Data); err != nil {
		return Packet{}, err
	}
	p := Packet{Stream: s, AV: empty}
	p.NeedsLeader = s.IsAsynchronous && s.Packets == 0 && timing.NeedsLeader(klv.FramesBefore)
	p.SetTime(s.Ticks(klv.PTS))
	if klv.Before.Size() > 0 {
		p.AV.SetPos(klv.Before.Pos() - 1)
	} else {
		p.AV.SetPos(math.MaxInt64)
	}
	s.Packets++
	return p, nil
}
