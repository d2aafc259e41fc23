package ladder

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// blockSize is how much of a segment is given to the demuxer at a time. It fits the processor's second-level cache.
const blockSize = 256 << 10

// transport is the segments of a rendition in MPEG-TS. It is the [storage.Feed] of their demuxer.
type transport struct {
	*rendition
	demuxer *mpegts.Demuxer
	chain   mpegts.Chain

	begun    int // items
	current  content
	read     int64 // of that
	position int64
	buffer   []byte
	end      error

	marks  []mark  // of the chain, that the output has not passed
	output *output // nil unless it is being spliced
	failed error   // of that
}

// mark is a place in an item's file.
type mark struct {
	item   int
	offset int64
	isEnd  bool // of the item
}

func openTransport(r *rendition) (_ *transport, err error) {
	t := &transport{rendition: r}
	t.chain = mpegts.Chain{Adopt: r.adopt, Observe: r.watcher.observe, Passed: t.passed, Locate: r.watcher.locate}
	in := r.ladder.files.in
	events := in.Events
	events.Progress = func(int64) {}
	t.demuxer, err = mpegts.OpenChain(storage.NewFeedReader(t), &t.chain, events)
	switch {
	case t.end != nil && !errors.Is(t.end, io.EOF):
		return nil, t.end
	case errors.Is(err, container.ErrUnsuited):
		return nil, r.fetcher.unreadable(r.fetcher.items[0].Segment, errors.New("it has no streams"))
	case err != nil:
		return nil, err
	}
	t.demuxer.HeadersOnly = in.HeadersOnly
	return t, nil
}

// Read implements [media].
func (t *transport) Read() (container.Packet, error) { return t.demuxer.Read() }

// Next implements [storage.Feed].
func (t *transport) Next() ([]byte, error) {
	if t.end == nil && (t.begun == 0 || t.read == t.current.Size()) {
		t.end = t.beginItem()
	}
	if t.end != nil {
		return nil, t.end
	}
	if t.buffer == nil && t.current.memory == nil {
		t.buffer = make([]byte, blockSize)
	}
	block, err := t.current.block(t.read, t.buffer)
	t.end = t.fetcher.unreadable(t.fetcher.items[t.begun-1].Segment, err)
	t.read += int64(len(block))
	t.position += int64(len(block))
	return block, t.end
}

// Idle implements [storage.Feed].
func (t *transport) Idle() bool { return false }

// Position implements [storage.Feed].
func (t *transport) Position() int64 { return t.position }

func (t *transport) beginItem() (err error) {
	items := t.fetcher.items
	if t.begun > 0 && t.ranges == nil { // else the output may need more of the file
		t.fetcher.leave(t.begun - 1)
	}
	if t.begun == len(items) {
		return io.EOF
	}
	it := &items[t.begun]
	if t.current, err = t.fetcher.plain(it); err != nil {
		return err
	}
	if err := t.checkIsTransport(it); err != nil {
		return t.fetcher.unreadable(it.Segment, err)
	}
	t.read = 0
	t.watcher.begin(t.position)
	t.addMarks(it)
	t.begun++
	return nil
}

// checkIsTransport refuses a segment that the demuxer would take for a loss of sync, such as a page of text.
func (t *transport) checkIsTransport(it *item) error {
	if it.Offset > 0 { // a range may begin anywhere
		return nil
	}
	var buffer [headSize]byte
	head, err := t.current.block(0, buffer[:])
	if err == nil && (len(head) == 0 || !isTransport(head)) {
		return errors.New("it is not media, or not a transport stream as the first is")
	}
	return err
}

// addMarks marks the end of the item that begins, and those of the ranges inside it.
func (t *transport) addMarks(it *item) {
	from, to := it.span()
	size := t.current.Size()
	for _, offset := range t.ranges.between(it.File, from, min(to, from+size)) {
		t.chain.Add(mpegts.Mark{Position: t.position + offset - from})
		t.marks = append(t.marks, mark{item: t.begun, offset: offset})
	}
	end := mpegts.Mark{Position: t.position + size, Kind: mpegts.Joint}
	if next := t.begun + 1; next < len(t.fetcher.items) && t.fetcher.items[next].breaks {
		end.Kind = mpegts.Break
	}
	t.chain.Add(end)
	if t.ranges != nil {
		t.marks = append(t.marks, mark{item: t.begun, isEnd: true})
	}
}

// splice implements [media].
func (t *transport) splice(ctx context.Context, editor container.Editor, out *output) error {
	t.output = out
	if err := out.begin(t.stretchOf(0)); err != nil {
		return err
	}
	if err := t.demuxer.Rewrite(ctx, out.Writer, editor); err != nil {
		return err
	}
	return t.failed
}

// passed is told that the output has come to the next mark.
func (t *transport) passed() {
	m := t.marks[0]
	t.marks = t.marks[1:]
	switch {
	case t.failed != nil:
	case !m.isEnd:
		t.output.noteHere(m.offset)
	default:
		t.failed = t.output.end()
		t.fetcher.leave(m.item)
		if t.failed == nil && m.item+1 < t.begun {
			t.failed = t.output.begin(t.stretchOf(m.item + 1))
		}
	}
}
