package mpegts

import (
	"bytes"
	"encoding/binary"
	"math"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// esBuffer is the elementary stream of a PID that is being rewritten: its Injector, and its bytes between their arrival
// and their leaving.
type esBuffer struct {
	from     *elementaryStream
	stream   *container.Stream
	injector *track.Injector // nil while the PID carries something else

	pushed   queue[picture] // those that the Injector holds
	count    int64          // that it has been given
	segments container.Segmenter
	adder    *adder
	answered int64 // the data up to here has its edits
	edits    queue[edit]
	inserts  queue[byte]

	parts    queue[pesPart]
	headers  queue[byte] // of the PES packets that the parts begin
	open     bool        // the last part may still grow
	sized    int64       // the number of the first part whose size is not known
	nextEdit int64       // the number of the first edit that is in no sized part
	deleted  int64       // how far the deletions in sized parts reach

	lastPosition  int64         // the input position of its latest packet of video
	timedPosition int64         // lastPosition, when lastTime was set
	lastTime      time.Duration // by the link's clock
	silent        bool

	packetizer
}

type span struct{ start, end int64 }

type picture struct {
	span
	number     int64
	hasHeaders bool // a decoder needs nothing from before it
}

// edit is a bitstream.Edit at an offset in the stream's data. Its bytes are the next in inserts.
type edit struct {
	offset         int64
	delete, insert int
}

// pesPart is packets that carry one PES, or part of one, without a break. Bytes move only within a part, so that none
// crosses a loss.
type pesPart struct {
	span
	firstSlot int64 // the number of its first packet's slot
	startsPES bool
	header    int // bytes in headers
	capacity  int // the most payload that its packets have yet to offer
	packets   int // that the input has for it
	afterLoss bool
	stuffed   bool       // its last packet is filled by the adaptation field, and so not after the payload
	fixed     bool       // its first packet must stay its first
	cutAt     time.Time  // of the file that begins with it, if one does
	added     []addedPES // that go before it

	endsSegment    bool // and so its last packet must have
	lastContinuity byte // this counter

	left   int  // bytes yet to be written, once it is sized
	edited bool // it cannot be written as it came
	begun  bool
}

func newESBuffer(from *elementaryStream, position int64) *esBuffer {
	b := &esBuffer{from: from, answered: from.cut, lastPosition: position, nextEdit: 1}
	// What the PID carried before is not the buffer's to write.
	b.edits.push(edit{offset: from.data.taken, delete: int(from.cut - from.data.taken)})
	return b
}

// collect takes the results that the Injector has ready.
func (b *esBuffer) collect() error {
	for b.injector != nil {
		result, err := b.injector.Next()
		if result == nil {
			return container.InStream(b.stream.Index, err)
		}
		picture := b.pushed.pop(1)[0]
		for _, e := range result.Edits {
			if e.Delete > 0 || len(e.Insert) > 0 {
				b.edits.push(edit{picture.start + int64(e.Offset), e.Delete, len(e.Insert)})
				b.inserts.push(e.Insert...)
			}
		}
		b.answered = picture.end
		if b.segments != nil {
			b.offerCut(picture)
		}
		if err := b.addKLV(picture); err != nil {
			return err
		}
	}
	return nil
}

// handOver gives the Injector to the buffer of the PID that its stream has moved to.
func (b *esBuffer) handOver(next *esBuffer) error {
	if b.injector != nil {
		b.injector.Drain()
	}
	if err := b.collect(); err != nil {
		return err
	}
	next.stream = b.stream
	next.injector = b.injector
	next.count = b.count
	b.injector = nil
	return nil
}

// addKLV gives the PES that a picture begins in the KLV that goes before it.
func (b *esBuffer) addKLV(p picture) error {
	if b.adder == nil {
		return nil
	}
	added, err := b.adder.before(b.stream, p.number)
	parts := b.parts.from(b.sized)
	i := slices.IndexFunc(parts, func(r pesPart) bool { return r.end > p.start+1 }) // there may be a zero_byte
	if i >= 0 && len(added) > 0 {
		parts[i].added = append(parts[i].added, added...)
		parts[i].fixed = true
	}
	return err
}

// offerCut has a file begin with a picture, if that is due and it begins a PES.
func (b *esBuffer) offerCut(p picture) {
	parts := b.parts.from(b.sized)
	i := slices.IndexFunc(parts, func(r pesPart) bool {
		return r.startsPES && r.start >= p.start-1 && r.start <= p.start+1 // there may be a zero_byte
	})
	if at, cuts := b.segments.Cuts(b.stream, p.number, p.hasHeaders && i >= 0); cuts {
		parts[i].cutAt = at
		parts[i].fixed = true
	}
}

// size works out the new size of each part whose edits are all known, and corrects its PES_packet_length.
func (b *esBuffer) size(ended bool) {
	header := 0
	for _, r := range b.parts.all()[:b.sized-b.parts.taken] {
		header += r.header
	}
	for ; b.sized < b.parts.end(); b.sized++ {
		r := &b.parts.from(b.sized)[0]
		if r.end > b.answered || (b.open && b.sized == b.parts.end()-1) {
			return
		}
		if r.startsPES && !b.resize(b.headers.all()[header:], ended) {
			return
		}
		growth, edits := b.growth(r.span)
		if len(edits) > 0 {
			last := edits[len(edits)-1]
			b.nextEdit += int64(len(edits))
			b.deleted = last.offset + int64(last.delete)
		}
		r.left = r.header + int(r.end-r.start) + growth
		r.edited = growth != 0 || len(edits) > 0
		header += r.header
	}
}

// growth returns by how much data that begins with the first unsized part grows, and the edits that begin in it.
func (b *esBuffer) growth(s span) (growth int, edits []edit) {
	growth = -int(max(min(b.deleted, s.end)-s.start, 0))
	edits = b.edits.from(b.nextEdit)
	for i, e := range edits {
		if e.offset >= s.end {
			return growth, edits[:i]
		}
		growth += e.insert - int(min(int64(e.delete), s.end-e.offset))
	}
	return growth, edits
}

// resize corrects the length in the PES header of the first unsized part, unless that must wait for later parts.
// Video may leave its length unstated (2.4.3.7). It must if it is too long or wrong, or if the rest of it is long in
// coming.
func (b *esBuffer) resize(header []byte, ended bool) (done bool) {
	parts := b.parts.from(b.sized)
	pes := parts[0].span
	headerBytes := parts[0].header
	for parts = parts[1:]; len(parts) > 0 && !parts[0].startsPES; parts = parts[1:] {
		pes.end = parts[0].end
		headerBytes += parts[0].header
	}
	whole := ended || len(parts) > 0
	if headerBytes < pesLengthEnd {
		return whole || b.silent
	}
	length := int(binary.BigEndian.Uint16(header[4:]))
	if length == 0 {
		return true
	}
	stated := pes.start + int64(pesLengthEnd+length-headerBytes)
	if b.isMisstated(stated, pes.end, parts) {
		clear(header[4:pesLengthEnd])
		return true
	}
	if pes.end >= stated { // what lies beyond is stuffing, or of a PES whose start was lost
		pes.end = max(stated, b.parts.from(b.sized)[0].end)
		whole = true
	}
	if pes.end > b.answered || (!whole && !b.silent) {
		return false
	}
	growth, _ := b.growth(pes)
	length += growth
	if length > math.MaxUint16 || length < 0 || !whole {
		length = 0
	}
	binary.BigEndian.PutUint16(header[4:], uint16(length))
	return true
}

// isMisstated reports whether the first unsized PES ends elsewhere than it says, although none of it was lost.
// Encoders let the length wrap past 65535, or miscount the header, and readers that believe it drop the frame.
func (b *esBuffer) isMisstated(stated, end int64, after []pesPart) bool {
	first := b.parts.from(b.sized)[0]
	if stated < first.end {
		excess := b.from.data.from(max(stated, first.start))[:first.end-max(stated, first.start)]
		isPadding := len(excess) < maxPayload && len(bytes.TrimLeft(excess, "\xFF")) == 0
		return stated < first.start || first.stuffed || !isPadding
	}
	return stated > end && end == first.end && len(after) > 0 && !after[0].afterLoss
}

// firstUnsettled returns the number of the first slot that must wait for this buffer.
func (b *esBuffer) firstUnsettled() int64 {
	if b.sized == b.parts.end() {
		return math.MaxInt64
	}
	return b.parts.from(b.sized)[0].firstSlot
}

// readUnedited returns as many of the first part's next payloads, up to a count, as lie in the data as they are to be
// written.
func (b *esBuffer) readUnedited(count int) []byte {
	r := b.parts.front()
	data := &b.from.data
	if r.header > 0 || b.inserting > 0 {
		return nil
	} else if b.edits.len() > 0 {
		count = int(min(int64(count), (b.edits.front().offset-data.taken)/maxPayload))
	}
	r.left -= count * maxPayload
	return data.pop(count * maxPayload)
}

// read fills dst with the next bytes of the first part.
func (b *esBuffer) read(dst []byte) {
	r := b.parts.front()
	r.left -= len(dst)
	if r.header > 0 {
		n := copy(dst, b.headers.pop(min(r.header, len(dst))))
		dst = dst[n:]
		r.header -= n
	}
	for data := &b.from.data; len(dst) > 0; {
		n := len(dst)
		switch {
		case b.inserting > 0:
			n = copy(dst, b.inserts.pop(min(n, b.inserting)))
			b.inserting -= n
		case b.edits.len() > 0 && b.edits.front().offset == data.taken:
			e := b.edits.pop(1)[0]
			data.pop(e.delete)
			n = 0
			b.inserting = e.insert
		default:
			if b.edits.len() > 0 {
				n = int(min(int64(n), b.edits.front().offset-data.taken))
			}
			copy(dst, data.pop(n))
		}
		dst = dst[n:]
	}
}
