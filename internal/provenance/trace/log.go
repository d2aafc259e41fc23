// Package trace follows pictures through a transcoder that tells which packet each was decoded from.
//
// A [Log] notes the packets of the transcoder's inputs, and gives each an [Origin]. The transcoder hands that on from
// packet to frame to packet. An [Output] takes the origins of the packets that come out, and makes the clock that
// gives each frame the time of its own picture.
package trace

import (
	"cmp"
	"os"
	"slices"
	"strings"
	"sync"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Log notes the video packets of a transcoder's inputs as they go by. It is a [provenance.Pictures]. It is safe for
// concurrent use, and the zero value is ready.
type Log struct {
	mutex   sync.Mutex
	streams []*Stream
}

// Origin names a packet in a Log. Zero is none.
type Origin uint64

// originStreamShift is where an Origin has its stream's number. The bits below number the packet.
const originStreamShift = 40

// Stream is one video stream in a Log.
type Stream struct {
	File  string // the name of its input, as the transcoder has it
	Index int    // in that input

	mutex   *sync.Mutex       // the Log's, which guards entries and stamped
	number  int               // in the Log
	parser  *bitstream.Parser // nil for a codec that has no stamps
	key     packetKey         // of the latest packet
	entries ring[entry]
	stamped bool
}

// entry is what is known of one packet.
type entry struct {
	key           packetKey
	stamp         provenance.PackedStamp
	sequence, poc int64 // its coded video sequence and picture order count, which give the display order
	isFrame       bool  // a frame begins in it
	isSecondField bool  // of the frame before
}

func (e *entry) isShownBefore(other *entry) bool {
	return cmp.Or(cmp.Compare(e.sequence, other.sequence), cmp.Compare(e.poc, other.poc)) < 0
}

func (e *entry) describe(contents *bitstream.Contents) {
	if len(contents.Pictures) > 0 {
		first := &contents.Pictures[0]
		e.sequence = first.Epoch
		e.poc = first.Order
		e.isFrame = !first.Second
		e.isSecondField = first.Second
	}
	for i := range contents.Messages {
		if m := &contents.Messages[i]; m.Faults.Readable() {
			e.stamp = provenance.Pack(m.Stamp)
			return
		}
	}
}

// packetKey finds a packet again in another reading of its file.
type packetKey struct {
	position int64 // the latest that is known
	since    int32 // how many packets ago that was given
	size     int32
}

// next returns the key of the packet that follows.
func (k packetKey) next(p *track.Packet) packetKey {
	size := int32(len(p.Data))
	if p.Position < 0 || (p.Position == k.position && k.size > 0) {
		return packetKey{position: k.position, since: k.since + 1, size: size}
	}
	return packetKey{position: p.Position, size: size}
}

// Add begins a video stream of the input with the given name.
func (l *Log) Add(file string, index int, stream track.Stream) *Stream {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	s := &Stream{File: file, Index: index, mutex: &l.mutex, number: len(l.streams)}
	s.parser, _ = bitstream.NewParser(stream.Codec, stream.Extradata) // its pictures then have no stamps
	l.streams = append(l.streams, s)
	return s
}

// Note takes the stream's next packet.
func (s *Stream) Note(p track.Packet) Origin {
	s.key = s.key.next(&p)
	e := entry{key: s.key}
	if s.parser != nil {
		s.parser.Configure(p.Extradata)
		if contents, err := s.parser.Parse(p.Data, false); err == nil { // what cannot be read has no stamp
			e.describe(contents)
		}
	}

	s.mutex.Lock()
	defer s.mutex.Unlock()
	firstField := s.entries.at(s.entries.count - 1)
	if e.isSecondField && firstField != nil && !firstField.stamp.IsSet() {
		firstField.stamp = e.stamp
	}
	s.entries.push(e)
	s.stamped = s.stamped || e.stamp.IsSet()
	return Origin(s.number+1)<<originStreamShift | Origin(s.entries.count-1)
}

// picture is a frame of an input.
type picture struct {
	stream *Stream
	number int64 // of the packet that it begins in
	entry
}

// find returns the picture of an origin, unless there is none or it is too long ago.
func (l *Log) find(origin Origin) (_ picture, ok bool) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	index := int(origin>>originStreamShift) - 1
	number := int64(origin & (1<<originStreamShift - 1))
	if index < 0 || index >= len(l.streams) {
		return picture{}, false
	}
	stream := l.streams[index]
	found := stream.entries.at(number)
	if found != nil && found.isSecondField {
		number--
		found = stream.entries.at(number)
	}
	if found == nil {
		return picture{}, false
	}
	return picture{stream: stream, number: number, entry: *found}, true
}

// maxReordering is how many packets a picture may lie from its place in display order: a decoder holds at most 16
// frames beside the current one (H.264 A.3.1), and each may be two packets of one field.
const maxReordering = 34

// Between implements [provenance.Pictures].
func (l *Log) Between(a, b provenance.Picture) (steps int64, skipped stamp.Status) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	entries := &l.streams[a.Video].entries
	from := entries.at(a.Number)
	to := entries.at(b.Number)
	if a.Video != b.Video || from == nil || to == nil || !from.isShownBefore(to) {
		return 0, 0
	}
	last := max(a.Number, b.Number) + maxReordering
	for number := min(a.Number, b.Number) - maxReordering; number <= last; number++ {
		e := entries.at(number)
		if e != nil && e.isFrame && from.isShownBefore(e) && e.isShownBefore(to) {
			steps++
			skipped |= provenance.JumpFlags(e.stamp.Status())
		}
	}
	return steps + 1, skipped
}

// StreamsOf returns the streams of a file, under whatever name the transcoder has it: those with the given numbers, or
// all if none is given.
func (l *Log) StreamsOf(file string, indexes []int) (found []*Stream) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for _, s := range l.streams {
		if isSameFile(file, s.File) && (len(indexes) == 0 || slices.Contains(indexes, s.Index)) {
			found = append(found, s)
		}
	}
	return found
}

func isSameFile(ours, theirs string) bool {
	ours = storage.Path(ours)
	if ours == theirs {
		return true
	}
	a, errOurs := os.Stat(ours)
	b, errTheirs := os.Stat(strings.TrimPrefix(storage.Path(theirs), "file:"))
	return errOurs == nil && errTheirs == nil && os.SameFile(a, b)
}

// hasStamps reports whether any packet so far has had a stamp.
func (l *Log) hasStamps() bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return slices.ContainsFunc(l.streams, func(s *Stream) bool { return s.stamped })
}
