package mpegts

import (
	"encoding/binary"
	"math"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// lane is a video PID that is being rewritten: its Injector, and its bytes between their arrival and their leaving.
type lane struct {
	from     *elementary
	stream   *container.Stream
	injector *track.Injector // nil while the PID carries something else

	pushed   queue[span] // the pictures that the Injector holds
	answered int64       // the data up to here has its edits
	edits    queue[edit]
	inserts  queue[byte]

	runs     queue[run]
	headers  queue[byte] // of the PES packets that the runs begin
	open     bool        // the last run may still grow
	sized    int64       // the number of the first run whose size is not known
	nextEdit int64       // the number of the first edit that is in no sized run
	deleted  int64       // how far the deletions in sized runs reach

	heard     int64 // the input position of its latest packet of video
	noted     int64 // heard, when heardTime was set
	heardTime time.Time
	silent    bool

	playback
}

type span struct{ start, end int64 }

// edit is a bitstream.Edit at an offset in the stream's data. Its bytes are the next in inserts.
type edit struct {
	offset         int64
	delete, insert int
}

// run is packets that carry one PES, or part of one, without a break. Bytes move only within a run, so that none
// crosses a loss.
type run struct {
	span
	firstItem int64 // its first packet's number in the record
	startsPES bool
	header    int  // bytes in headers
	room      int  // the most payload that its packets have yet to offer
	fixed     bool // its first packet must stay its first

	left   int  // bytes yet to be written, once it is sized
	edited bool // it cannot be written as it came
	begun  bool
}

func newLane(from *elementary, position int64) *lane {
	l := &lane{from: from, answered: from.cut, heard: position, heardTime: time.Now(), nextEdit: 1}
	// What the PID carried before is not the lane's to write.
	l.edits.push(edit{offset: from.data.taken, delete: int(from.cut - from.data.taken)})
	return l
}

// collect takes the results that the Injector has ready.
func (l *lane) collect() error {
	for l.injector != nil {
		result, err := l.injector.Next()
		if result == nil {
			return container.InStream(l.stream.Index, err)
		}
		picture := l.pushed.pop(1)[0]
		for _, e := range result.Edits {
			if e.Delete > 0 || len(e.Insert) > 0 {
				l.edits.push(edit{picture.start + int64(e.Offset), e.Delete, len(e.Insert)})
				l.inserts.push(e.Insert...)
			}
		}
		l.answered = picture.end
	}
	return nil
}

// size works out the new size of each run whose edits are all known, and corrects its PES_packet_length.
func (l *lane) size(ended bool) {
	header := 0
	for _, r := range l.runs.all()[:l.sized-l.runs.taken] {
		header += r.header
	}
	for ; l.sized < l.runs.end(); l.sized++ {
		r := &l.runs.from(l.sized)[0]
		if r.end > l.answered || (l.open && l.sized == l.runs.end()-1) {
			return
		}
		if r.startsPES && !l.resize(l.headers.all()[header:], ended) {
			return
		}
		growth, edits := l.growth(r.span)
		if len(edits) > 0 {
			last := edits[len(edits)-1]
			l.nextEdit, l.deleted = l.nextEdit+int64(len(edits)), last.offset+int64(last.delete)
		}
		r.left, r.edited = r.header+int(r.end-r.start)+growth, growth != 0 || len(edits) > 0
		header += r.header
	}
}

// growth returns by how much data that begins with the first unsized run grows, and the edits that begin in it.
func (l *lane) growth(s span) (growth int, edits []edit) {
	growth, edits = -int(max(min(l.deleted, s.end)-s.start, 0)), l.edits.from(l.nextEdit)
	for i, e := range edits {
		if e.offset >= s.end {
			return growth, edits[:i]
		}
		growth += e.insert - int(min(int64(e.delete), s.end-e.offset))
	}
	return growth, edits
}

// resize corrects the length in the PES header of the first unsized run, unless that must wait for later runs.
// Video may leave its length unstated (2.4.3.7). It must if it is too long, or if the rest of it is long in coming.
func (l *lane) resize(header []byte, ended bool) (done bool) {
	runs := l.runs.from(l.sized)
	pes, headerBytes := runs[0].span, runs[0].header
	for runs = runs[1:]; len(runs) > 0 && !runs[0].startsPES; runs = runs[1:] {
		pes.end, headerBytes = runs[0].end, headerBytes+runs[0].header
	}
	whole := ended || len(runs) > 0
	if headerBytes < pesLengthEnd {
		return whole || l.silent
	}
	length := int(binary.BigEndian.Uint16(header[4:]))
	if length == 0 {
		return true
	}
	// What lies beyond the stated end is of a PES whose start was lost.
	if stated := pes.start + int64(pesLengthEnd+length-headerBytes); pes.end >= stated {
		pes.end, whole = max(stated, l.runs.from(l.sized)[0].end), true
	}
	if pes.end > l.answered || (!whole && !l.silent) {
		return false
	}
	growth, _ := l.growth(pes)
	length += growth
	if length > math.MaxUint16 || length < 0 || !whole {
		length = 0
	}
	binary.BigEndian.PutUint16(header[4:], uint16(length))
	return true
}

// gate returns the number of the first item of the record that must wait for this lane.
func (l *lane) gate() int64 {
	if l.sized == l.runs.end() {
		return math.MaxInt64
	}
	return l.runs.from(l.sized)[0].firstItem - 1 // the null packet before it may be wanted
}

// read fills dst with the next bytes of the first run.
func (l *lane) read(dst []byte) {
	r := l.runs.front()
	r.left -= len(dst)
	if r.header > 0 {
		n := copy(dst, l.headers.pop(min(r.header, len(dst))))
		dst, r.header = dst[n:], r.header-n
	}
	for data := &l.from.data; len(dst) > 0; {
		n := len(dst)
		switch {
		case l.inserting > 0:
			n = copy(dst, l.inserts.pop(min(n, l.inserting)))
			l.inserting -= n
		case l.edits.len() > 0 && l.edits.front().offset == data.taken:
			e := l.edits.pop(1)[0]
			data.pop(e.delete)
			n, l.inserting = 0, e.insert
		default:
			if l.edits.len() > 0 {
				n = int(min(int64(n), l.edits.front().offset-data.taken))
			}
			copy(dst, data.pop(n))
		}
		dst = dst[n:]
	}
}
