package stage

import (
	"slices"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// maxWaitingKLV bounds the memory of the asynchronous KLV that waits for a frame. At one packet to a frame, the video
// has then been silent for over half an hour.
const maxWaitingKLV = 1 << 16

// TransportKLV writes KLV to a transport stream with its timing. Left to itself, libavformat adds no cell header to
// synchronous KLV, and writes asynchronous KLV anywhere, although its place among the frames is all the timing it has.
//
// The muxer orders packets by their DTS. So each gets the time that puts it in its place, and its carriage is told how
// far that is from its own, for the [mpegts.Describer] to put right in the bytes.
type TransportKLV struct {
	next    Stage
	streams map[*av.Stream]*klvStream
	waiting []av.Packet
	frames  map[int]*timing.RecentFrames // by program, with their DTS
	end     int64                        // a DTS that follows the latest frame

	// These spare each packet an allocation.
	id   [1]byte
	edit [1]bitstream.Edit
}

type klvStream struct {
	*av.OutputStream
	lastDTS int64
	cells   byte // the sequence_number of its next cell
}

// NewTransportKLV returns one, which must come after a [Retimer].
func NewTransportKLV(streams []*av.OutputStream, next Stage) *TransportKLV {
	t := &TransportKLV{next: next, streams: map[*av.Stream]*klvStream{}, frames: map[int]*timing.RecentFrames{}}
	for _, s := range streams {
		t.frames[s.From.Program] = &timing.RecentFrames{}
		if s.From.IsKLV() {
			t.streams[s.From] = &klvStream{OutputStream: s, lastDTS: astiav.NoPtsValue}
		}
	}
	return t
}

// Write implements [Stage].
func (t *TransportKLV) Write(p av.Packet) error {
	switch p.Stream.Kind {
	case container.KLV:
		return t.writeKLV(p)
	case container.Video, container.OtherVideo:
		return t.writeVideo(p)
	default:
		return t.next.Write(p)
	}
}

func (t *TransportKLV) writeKLV(p av.Packet) error {
	s := t.streams[p.Stream]
	if p.NeedsLeader {
		if err := t.writeLeader(p.Stream); err != nil {
			return err
		}
	}
	if err := t.makePES(s, p); err != nil {
		return err
	}
	if p.HasPTS() && !p.Stream.IsAsynchronous {
		return t.writeSynchronous(s, p)
	}
	// Whichever side of its frame the packet is on, it keeps its place if it stays before the frame that follows it.
	if dts, known := t.frames[p.Stream.Program].Owner(p.AV.Pos(), timing.BeforeFrame); known {
		return t.writeBefore(p, dts)
	}
	if len(t.waiting) >= maxWaitingKLV {
		if err := t.writeWaiting(); err != nil {
			return err
		}
	}
	t.waiting = append(t.waiting, p.Hold())
	return nil
}

// writeLeader puts one before the first frame, which the muxer holds back while the stream has had no packet.
func (t *TransportKLV) writeLeader(stream *av.Stream) error {
	leader := av.Packet{Stream: stream, AV: astiav.AllocPacket()}
	defer leader.AV.Free()
	if err := shim.Fill(leader.AV, []byte(timing.Leader)); err != nil {
		return err
	}
	leader.AV.SetPos(-1)
	return t.writeKLV(leader)
}

// makePES gives a packet its stream_id and, if it needs one, the header of a cell (H.222.0 2.12.4).
func (t *TransportKLV) makePES(s *klvStream, p av.Packet) error {
	if id := shim.PESStreamID.OfPacket(p.AV); len(id) > 0 && s.IsVerbatim {
		s.Carriage.StreamID = id[0]
		if p.HasCells() {
			s.Carriage.StreamID = mpegts.MetadataID
		}
	}
	needsCell := s.Carriage.IsSynchronous() && !s.IsVerbatim && !p.HasCells()
	t.id[0] = mpegts.PrivateID // the muxer goes by this ID to write a PTS or leave it out
	if p.HasPTS() || needsCell {
		t.id[0] = mpegts.MetadataID
	}
	if err := shim.PESStreamID.Set(p.AV, t.id[:]); err != nil || !needsCell {
		return err
	}
	t.edit[0].Insert = mpegts.CellHeader(s.cells, p.AV.Size())
	s.cells++
	return shim.Edit(p.AV, t.edit[:])
}

func (t *TransportKLV) writeSynchronous(s *klvStream, p av.Packet) error {
	var late int64
	if p.AV.Pts() < s.lastDTS { // as in decode order
		late = s.lastDTS - p.AV.Pts()
		p.SetTime(s.lastDTS)
	}
	s.Carriage.Expect(late)
	dts := p.AV.Pts()
	if p.HasDTS() {
		dts = min(dts, p.AV.Dts())
	}
	s.lastDTS = max(s.lastDTS, dts)
	return t.next.Write(p)
}

// writeVideo first writes the KLV that came before the frame in the input.
func (t *TransportKLV) writeVideo(video av.Packet) (err error) {
	program := video.Stream.Program
	position := video.AV.Pos()
	dts := video.AV.Dts()
	if position < 0 || !video.HasDTS() {
		return t.next.Write(video)
	}
	t.frames[program].Add(position, dts)
	t.end = dts + 2 // writeBefore takes one off
	t.waiting = slices.DeleteFunc(t.waiting, func(p av.Packet) bool {
		if err != nil || p.Stream.Program != program || p.AV.Pos() > position {
			return false
		}
		err = t.writeBefore(p, dts)
		p.AV.Free()
		return true
	})
	if err != nil {
		return err
	}
	return t.next.Write(video)
}

// writeBefore has the muxer interleave a packet just before the video with the given DTS.
func (t *TransportKLV) writeBefore(p av.Packet, videoDTS int64) error {
	s := t.streams[p.Stream]
	s.lastDTS = max(videoDTS-1, s.lastDTS)
	var late int64
	if p.HasPTS() {
		late = s.lastDTS - p.AV.Pts()
	}
	s.Carriage.Expect(late)
	p.SetTime(s.lastDTS)
	return t.next.Write(p)
}

// writeWaiting writes the KLV that no video has followed.
func (t *TransportKLV) writeWaiting() error {
	waiting := t.waiting
	t.waiting = nil
	defer av.FreeAll(waiting)
	for _, p := range waiting {
		if err := t.writeBefore(p, t.end); err != nil {
			return err
		}
	}
	return nil
}

// TakeWaiting takes out the packets that wait for a frame, from the first at or after a position on.
func (t *TransportKLV) TakeWaiting(from int64) []av.Packet {
	i := slices.IndexFunc(t.waiting, func(p av.Packet) bool { return p.AV.Pos() >= from })
	if i < 0 {
		return nil
	}
	taken := slices.Clone(t.waiting[i:])
	t.waiting = t.waiting[:i]
	return taken
}

// PutWaiting takes those of another TransportKLV, before any is written.
func (t *TransportKLV) PutWaiting(packets []av.Packet) { t.waiting = packets }

// Flush implements [Stage].
func (t *TransportKLV) Flush(why Reason) error {
	if why != Outage {
		if err := t.writeWaiting(); err != nil {
			return err
		}
	}
	return t.next.Flush(why)
}

// Free implements [Stage].
func (t *TransportKLV) Free() {
	av.FreeAll(t.waiting)
	t.next.Free()
}
