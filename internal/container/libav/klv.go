package libav

import (
	"cmp"
	"slices"
	"strconv"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// hasCells reports whether a packet is the whole payload of a PES of a metadata stream.
func hasCells(p *astiav.Packet) bool {
	id := shim.PESStreamID.OfPacket(p)
	return len(id) > 0 && id[0] == mpegts.HiddenMetadataID
}

// carriageOf returns how a stream of KLV is to be carried: as it was, if that has been seen.
func (r *remux) carriageOf(s *inputStream) (c *mpegts.Carriage, asItWas bool) {
	seen := r.in.files.tap.KLV
	i := slices.IndexFunc(seen, func(c mpegts.Carriage) bool { return c.PID == s.av.ID() })
	if s.beside != nil {
		i = -1
	} else if r.in.files.isList { // the demuxer of a playlist does not tell the PIDs
		i = -1
		for _, other := range r.in.streams[:s.Index+1] {
			if other.Kind == container.KLV && len(seen) > 0 {
				i = (i + 1) % len(seen)
			}
		}
	}
	if i < 0 {
		return mpegts.UsualCarriage(r.isSynchronous(s)), false
	}
	return new(seen[i]), true
}

func (r *remux) isSynchronous(s *inputStream) bool {
	return !s.IsAsynchronous && (s.beside != nil || r.synchronous[s.Index])
}

// pidOf returns the PID that the muxer gives a stream.
func (r *remux) pidOf(to *astiav.Stream) int {
	const firstFree = 16
	if to.ID() >= firstFree {
		return to.ID()
	}
	start, _ := strconv.ParseInt(cmp.Or(r.to.Options["mpegts_start_pid"], "256"), 0, 16) // the muxer refuses a bad one
	return int(start) + to.Index()
}

// Bounds on waiting for the video next to a KLV packet, which the demuxer gives early or late.
const (
	maxWaitingKLV = 1 << 16
	recentVideo   = 1024
)

// klvCarrier writes KLV to a transport stream with its timing. Left to itself, libavformat adds no cell header to
// synchronous KLV, and writes asynchronous KLV anywhere, although its place among the frames is all the timing it has.
type klvCarrier struct {
	waiting []heldPacket
	recent  []videoPlace
	id      [1]byte
	edit    [1]bitstream.Edit
}

type videoPlace struct {
	program       int
	position, dts int64
}

// write takes over the contents of a KLV packet.
func (c *klvCarrier) write(m *muxer, s *outputStream, p *astiav.Packet) error {
	timed := p.Pts() != astiav.NoPtsValue
	if id := shim.PESStreamID.OfPacket(p); len(id) > 0 && s.asItWas {
		s.carriage.StreamID = id[0]
		if hasCells(p) {
			s.carriage.StreamID = mpegts.MetadataID
		}
	}
	needsCell := s.carriage.IsSynchronous() && !s.asItWas && !hasCells(p)
	c.id[0] = mpegts.PrivateID // the muxer goes by this ID to write a PTS or leave it out
	if timed || needsCell {
		c.id[0] = mpegts.MetadataID
	}
	if err := shim.PESStreamID.Set(p, c.id[:]); err != nil {
		return err
	}
	if needsCell {
		if err := c.addCellHeader(s, p); err != nil {
			return err
		}
	}
	if timed && !s.from.IsAsynchronous {
		late := int64(0)
		if s.lastDTS != astiav.NoPtsValue && p.Pts() < s.lastDTS { // as in decode order
			late = s.lastDTS - p.Pts()
			p.SetPts(s.lastDTS)
			p.SetDts(s.lastDTS)
		}
		s.carriage.Expect(late)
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
	c.waiting = append(c.waiting, hold(s, p))
	return nil
}

// addCellHeader makes a packet a metadata access unit cell (H.222.0 2.12.4).
func (c *klvCarrier) addCellHeader(s *outputStream, p *astiav.Packet) error {
	c.edit[0].Insert = mpegts.CellHeader(s.cells, p.Size())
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
	c.waiting = slices.DeleteFunc(c.waiting, func(w heldPacket) bool {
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
	if p.Pts() == astiav.NoPtsValue {
		p.SetPts(dts)
	}
	s.carriage.Expect(dts - p.Pts())
	p.SetPts(dts)
	p.SetDts(dts)
	return m.interleave(s, p)
}

// flush writes the KLV that no video has followed.
func (c *klvCarrier) flush(m *muxer) error {
	defer freeAll(&c.waiting)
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
