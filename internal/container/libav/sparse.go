package libav

import (
	"slices"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/internal/container"
)

// maxWaitingData bounds the packets that wait for video which has fallen silent.
const maxWaitingData = 4096

// dataQueue keeps the KLV and subtitles of a transport stream behind the video that they were multiplexed with.
// That is held back while it is stamped, and only from it can they learn how far a jump moves them.
type dataQueue struct {
	waiting []heldPacket
	reached map[int]int64 // by program that has video, the greatest position of it that is written
}

func newDataQueue(streams []*inputStream) dataQueue {
	q := dataQueue{reached: map[int]int64{}}
	for _, s := range streams {
		if s.Kind == container.Video {
			q.reached[s.Program] = -1
		}
	}
	return q
}

type heldPacket struct {
	stream *outputStream
	packet *astiav.Packet
}

func hold(s *outputStream, p *astiav.Packet) heldPacket {
	held := heldPacket{s, astiav.AllocPacket()}
	held.packet.MoveRef(p)
	return held
}

func freeAll(packets *[]heldPacket) {
	for _, h := range *packets {
		h.packet.Free()
	}
	*packets = nil
}

// write takes over the contents of a packet, and writes what need wait no longer.
func (q *dataQueue) write(m *muxer, s *outputStream, p *astiav.Packet) error {
	program, position := s.from.Program, p.Pos()
	switch _, hasVideo := q.reached[program]; {
	case !s.clock.transport:
	case s.clock.sparse && hasVideo && p.Pts() != astiav.NoPtsValue:
		q.waiting = append(q.waiting, hold(s, p))
		return q.release(m, maxWaitingData)
	case s.from.Kind == container.Video:
		q.reached[program] = max(q.reached[program], position)
	}
	if m.retime(s, p); s.from.Kind == container.Video {
		if err := q.release(m, maxWaitingData); err != nil {
			return err
		}
	}
	return m.send(s, p)
}

// release writes the packets that the video has passed, and as many more as leave at most so many waiting.
func (q *dataQueue) release(m *muxer, most int) (err error) {
	excess := len(q.waiting) - most
	q.waiting = slices.DeleteFunc(q.waiting, func(h heldPacket) bool {
		if excess--; err != nil || (excess < 0 && h.packet.Pos() > q.reached[h.stream.from.Program]) {
			return false
		}
		m.retime(h.stream, h.packet)
		err = m.send(h.stream, h.packet)
		h.packet.Free()
		return true
	})
	return err
}
