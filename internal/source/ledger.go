package source

import (
	"cmp"
	"sync"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Ledger notes the video packets of a transcoder's inputs as they go by, so that an output can ask what stamp a picture
// came in with. It is safe for concurrent use, and the zero value is ready.
type Ledger struct {
	mutex  sync.Mutex
	videos []*Tap
}

// Origin names a packet in a Ledger. Zero is none.
type Origin uint64

const originVideoShift = 40 // the bits below number the packet

// ring keeps the latest of a series.
type ring[T ledgerEntry | Origin | packetKey] struct {
	items []T
	count int64
}

// ringSize is how many packets a picture may lag behind the input: over half an hour's.
const ringSize = 1 << 16

func (r *ring[T]) push(item T) {
	if len(r.items) < ringSize {
		r.items = append(r.items, item)
	}
	r.items[r.count%ringSize] = item
	r.count++
}

// at returns an item by its number, or nil if it has gone or is yet to come.
func (r *ring[T]) at(number int64) *T {
	if number < max(r.count-ringSize, 0) || number >= r.count {
		return nil
	}
	return &r.items[number%ringSize]
}

// packetKey finds a packet again in another reading of its file.
type packetKey struct {
	position int64 // the latest that is known
	since    int32 // how many packets ago that was given
	size     int32
}

func (k packetKey) next(p *track.Packet) packetKey {
	if p.Position < 0 || (p.Position == k.position && k.size > 0) {
		return packetKey{k.position, k.since + 1, int32(len(p.Data))}
	}
	return packetKey{p.Position, 0, int32(len(p.Data))}
}

type ledgerEntry struct {
	key          packetKey
	stamp        originalStamp
	epoch, order int64 // its place in display order
	isFrame      bool  // a frame begins in it
	isSecond     bool  // it is the second field of the frame before
}

func (e *ledgerEntry) compare(other *ledgerEntry) int {
	return cmp.Or(cmp.Compare(e.epoch, other.epoch), cmp.Compare(e.order, other.order))
}

// Tap is one video stream in a Ledger.
type Tap struct {
	ledger *Ledger
	number int
	name   string // of its input
	stream int

	parser  *bitstream.Parser // nil for a codec that has no stamps
	key     packetKey
	entries ring[ledgerEntry]
	stamped bool
}

// Add begins a video stream of the input with the given name.
func (l *Ledger) Add(name string, index int, stream track.Stream) *Tap {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	t := &Tap{ledger: l, number: len(l.videos), name: name, stream: index}
	t.parser, _ = bitstream.NewParser(stream.Codec, stream.Extradata)
	l.videos = append(l.videos, t)
	return t
}

// Note takes the stream's next packet.
func (t *Tap) Note(p track.Packet) Origin {
	t.key = t.key.next(&p)
	entry := ledgerEntry{key: t.key}
	if t.parser != nil {
		t.parser.Configure(p.Extradata)
		if contents, err := t.parser.Parse(p.Data, false); err == nil { // what cannot be read has no stamp
			entry.describe(contents)
		}
	}
	t.ledger.mutex.Lock()
	defer t.ledger.mutex.Unlock()
	if first := t.entries.at(t.entries.count - 1); entry.isSecond && first != nil && !first.stamp.has {
		first.stamp = entry.stamp
	}
	t.entries.push(entry)
	t.stamped = t.stamped || entry.stamp.has
	return Origin(t.number+1)<<originVideoShift | Origin(t.entries.count-1)
}

func (e *ledgerEntry) describe(contents *bitstream.Contents) {
	if len(contents.Pictures) > 0 {
		first := &contents.Pictures[0]
		e.epoch, e.order, e.isFrame, e.isSecond = first.Epoch, first.Order, !first.Second, first.Second
	}
	for i := range contents.Messages {
		if m := &contents.Messages[i]; m.Faults.Readable() && !e.stamp.has {
			e.stamp = keepStamp(m.Stamp, true)
		}
	}
}

// find returns the stream and the frame of an origin. The stream is nil if there is none, or it is too long ago.
func (l *Ledger) find(origin Origin) (t *Tap, number int64, entry ledgerEntry) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	video, number := int(origin>>originVideoShift)-1, int64(origin&(1<<originVideoShift-1))
	if video < 0 || video >= len(l.videos) {
		return nil, 0, entry
	}
	t = l.videos[video]
	found := t.entries.at(number)
	if found != nil && found.isSecond {
		number--
		found = t.entries.at(number)
	}
	if found == nil {
		return nil, 0, entry
	}
	return t, number, *found
}

// between is a [follower]'s.
func (l *Ledger) between(a, b pictureID) (steps int64, skipped stamp.Status) {
	const reordering = 34 // packets: the most that a decoder holds, as fields
	l.mutex.Lock()
	defer l.mutex.Unlock()
	entries := &l.videos[a.video].entries
	from, to := entries.at(a.number), entries.at(b.number)
	if a.video != b.video || from == nil || to == nil || from.compare(to) >= 0 {
		return 0, 0
	}
	for number := min(a.number, b.number) - reordering; number <= max(a.number, b.number)+reordering; number++ {
		if e := entries.at(number); e != nil && e.isFrame && from.compare(e) < 0 && e.compare(to) < 0 {
			steps, skipped = steps+1, skipped|jumpOf(e.stamp.status)
		}
	}
	return steps + 1, skipped
}

// taps returns the streams that satisfy a condition.
func (l *Ledger) taps(wanted func(*Tap) bool) (found []*Tap) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	for _, t := range l.videos {
		if wanted(t) {
			found = append(found, t)
		}
	}
	return found
}
