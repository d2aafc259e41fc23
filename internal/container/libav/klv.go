package libav

import (
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// PES stream IDs of the two carriages of KLV (MISB ST 1402).
const (
	synchronousID  = 0xFC
	asynchronousID = 0xBD
)

// Bounds on waiting for the video next to a KLV packet, which the demuxer gives early or late.
const (
	maxWaitingKLV = 1 << 16
	recentVideo   = 1024
)

// klvCarrier writes KLV to a transport stream with its timing. Left to itself, libavformat drops the cell header of
// synchronous KLV, and writes asynchronous KLV anywhere, although its place among the frames is all the timing it has.
type klvCarrier struct {
	waiting []waitingKLV
	recent  []videoPlace
	header  [5]byte
	edit    [1]bitstream.Edit
}

type waitingKLV struct {
	stream *outputStream
	packet *astiav.Packet
}

type videoPlace struct {
	program       int
	position, dts int64
}

// write takes over the contents of a KLV packet.
func (c *klvCarrier) write(m *muxer, s *outputStream, p *astiav.Packet) error {
	timed := p.Pts() != astiav.NoPtsValue
	if id := shim.PESStreamID.OfPacket(p); len(id) > 0 { // the muxer goes by this ID to write a PTS or leave it out
		id[0] = asynchronousID
		if timed || s.synchronous {
			id[0] = synchronousID
		}
	}
	if s.synchronous {
		if err := c.addCellHeader(s, p); err != nil {
			return err
		}
	}
	if timed {
		return m.interleave(s, p)
	}
	for _, v := range c.recent {
		if v.program == s.from.Program && v.position > p.Pos() {
			return writeBefore(m, s, p, v.dts)
		}
	}
	if len(c.waiting) >= maxWaitingKLV {
		if err := c.flush(m); err != nil {
			return err
		}
	}
	held := astiav.AllocPacket()
	held.MoveRef(p)
	c.waiting = append(c.waiting, waitingKLV{s, held})
	return nil
}

// addCellHeader puts back the header of a metadata access unit cell (H.222.0 2.12.4), which the demuxer took off.
func (c *klvCarrier) addCellHeader(s *outputStream, p *astiav.Packet) error {
	const wholeRandomAccessCell = 0xDF
	c.header = [...]byte{0, s.cells, wholeRandomAccessCell, byte(p.Size() >> 8), byte(p.Size())}
	c.edit[0].Insert = c.header[:]
	s.cells++
	return shim.Edit(p, c.edit[:])
}

// beforeVideo writes the KLV that came before a video packet in the input.
func (c *klvCarrier) beforeVideo(m *muxer, video *outputStream, p *astiav.Packet) (err error) {
	if !m.isTransport || p.Pos() < 0 || p.Dts() == astiav.NoPtsValue {
		return nil
	}
	if len(c.recent) == recentVideo {
		c.recent = slices.Delete(c.recent, 0, recentVideo/2)
	}
	c.recent = append(c.recent, videoPlace{video.from.Program, p.Pos(), p.Dts()})
	c.waiting = slices.DeleteFunc(c.waiting, func(w waitingKLV) bool {
		if err != nil || w.stream.from.Program != video.from.Program || w.packet.Pos() > p.Pos() {
			return false
		}
		err = writeBefore(m, w.stream, w.packet, p.Dts())
		w.packet.Free()
		return true
	})
	return err
}

// writeBefore has the muxer interleave a packet just before the video with the given DTS.
func writeBefore(m *muxer, s *outputStream, p *astiav.Packet, dts int64) error {
	dts = max(dts-1, s.lastDTS)
	p.SetPts(dts)
	p.SetDts(dts)
	return m.interleave(s, p)
}

// flush writes the KLV that no video has followed.
func (c *klvCarrier) flush(m *muxer) error {
	defer c.free()
	after := int64(0)
	if n := len(c.recent); n > 0 {
		after = c.recent[n-1].dts + 2
	}
	for _, w := range c.waiting {
		if err := writeBefore(m, w.stream, w.packet, after); err != nil {
			return err
		}
	}
	return nil
}

func (c *klvCarrier) free() {
	for _, w := range c.waiting {
		w.packet.Free()
	}
	c.waiting = nil
}
