package mpegts

import (
	"cmp"
	"context"
	"io"
	"math"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Bounds on what a PID that falls silent, or a clock that does not answer, can hold up. Each trades memory against
// giving up too soon on a stream of high rate.
const (
	// After silentBytes of other packets, a PID's last picture is taken to have ended.
	silentBytes = 4 << 20
	// Past hurryBytes of input the Injectors must answer if they can.
	hurryBytes = 12 << 20
	// Past maxHeldBytes the input is refused.
	maxHeldBytes = 1 << 30
)

// rewriter passes the demuxer's pictures through their Injectors, and has the multiplexer write what is settled.
type rewriter struct {
	input     *Demuxer
	mux       multiplexer
	addBuffer func(*elementaryStream) error
	editor    container.Editor
	passing   map[*container.Stream]bool // video that the editor leaves alone
	adder     *adder                     // nil unless KLV is added
	link      linkClock
	failure   error
	named     bool // the Cutter has been told of the first file
}

// Rewrite copies the stream to out, with its video edited as the editor says.
// If a live input is stopped, it writes what it has and returns an error that matches [storage.ErrStopped].
func (d *Demuxer) Rewrite(ctx context.Context, out *storage.Writer, editor container.Editor) (err error) {
	r := &rewriter{input: d, editor: editor, passing: map[*container.Stream]bool{}}
	r.mux = multiplexer{
		layout:   d.sync.layout,
		out:      out,
		cutter:   d.Cutter,
		chain:    d.chain,
		live:     d.live,
		isFile:   d.IsFile,
		hasNulls: d.hasNulls,
	}
	if additions := editor.Additions(d.table.all[0].Rendition); additions != nil {
		r.adder, err = newAdder(additions, &d.table)
		if err != nil {
			return err
		}
		r.mux.schedule = &r.adder.schedule
	}
	r.addBuffer = func(e *elementaryStream) error { return r.attach(ctx, e, e.stream) }
	for _, e := range d.table.followed {
		if e.stream.Kind == container.Video {
			if err := r.addBuffer(e); err != nil {
				return err
			}
		}
	}
	d.rewriter = r
	for d.end == nil {
		d.readBlock()
		if d.end != nil && !storage.Ended(d.end) {
			return d.end
		}
		if err := r.advance(ctx); err != nil {
			return err
		}
		if d.source.Idle() {
			out.Flush()
		}
	}
	if errors.Is(d.end, io.EOF) {
		return nil
	}
	return d.end
}

// attach gives a PID the Injector for what it now carries.
func (r *rewriter) attach(ctx context.Context, e *elementaryStream, stream *container.Stream) error {
	injector, err := r.editor.Injector(ctx, stream)
	r.passing[stream] = injector == nil
	if e.buffer == nil && injector != nil {
		r.makeBuffer(e)
	}
	if e.buffer != nil {
		e.buffer.stream = stream
		e.buffer.injector = injector
		e.buffer.count = 0
		e.buffer.segments = r.input.Segments
	}
	return err
}

func (r *rewriter) makeBuffer(e *elementaryStream) {
	e.buffer = newESBuffer(e, r.input.sync.position)
	e.buffer.lastTime = r.link.elapsed
	e.buffer.adder = r.adder
	r.mux.buffers = append(r.mux.buffers, e.buffer)
}

// pass queues a packet that is not of video, unless the KLV that is added takes it over.
func (r *rewriter) pass(raw []byte, kind slotKind) {
	if kind == nullSlot {
		r.mux.hasNulls = true
	}
	if r.adder != nil {
		pmtPID := r.input.table.pidsOf[r.adder.Video().Program].pmt
		isTaken, err := r.adder.divert(&r.mux, raw, pmtPID)
		if err != nil {
			r.failure = err
		}
		if isTaken {
			return
		}
	}
	r.mux.queueOther(raw, kind)
}

// queueVideo queues a packet, if it is one of a PID that is being rewritten.
func (r *rewriter) queueVideo(e *elementaryStream, raw []byte, info packetInfo) bool {
	if e.buffer == nil && e.splitter != nil && r.failure == nil {
		switch passes, asked := r.passing[e.stream]; {
		case !asked:
			r.failure = r.addBuffer(e)
		case !passes: // it has joined a stream that is edited, and will be handed its Injector
			r.makeBuffer(e)
		}
	}
	if e.buffer == nil {
		return false
	}
	r.mux.queueVideo(e.buffer, raw, info, r.input.sync.position)
	return true
}

// advance gives the Injectors what has been read, and writes what they have answered for.
func (r *rewriter) advance(ctx context.Context) error {
	r.mux.ended = r.input.end != nil
	r.endSilent()
	mustHurry := r.mux.held > hurryBytes
	for r.input.assembler.ready.len() > 0 && r.failure == nil {
		r.failure = r.push(ctx)
	}
	if r.failure != nil {
		return r.failure
	}
	if r.input.end != nil {
		r.editor.EndOfInput()
	}
	for _, b := range r.mux.buffers {
		switch {
		case b.injector == nil:
		case r.input.end != nil:
			b.injector.Flush()
		case r.input.wasDown:
			b.injector.Drain()
			b.injector.Break()
		case b.silent:
			b.injector.Drain()
		case mustHurry:
			b.injector.Hurry()
		}
		b.open = b.open && r.input.end == nil
	}
	firstUnsettled := int64(math.MaxInt64)
	for _, b := range r.mux.buffers {
		if err := b.collect(); err != nil {
			return err
		}
		b.size(r.input.end != nil)
		firstUnsettled = min(firstUnsettled, b.firstUnsettled(), r.mux.firstHeld(b))
	}
	r.mux.writeSlots(r.gate(firstUnsettled))
	for _, e := range r.input.table.followed {
		if e.buffer == nil {
			e.data.pop(int(e.cut - e.data.taken))
		}
	}
	if r.mux.held > maxHeldBytes {
		return errors.Errorf("no frame's time is known within the look-ahead limit of %d MiB", maxHeldBytes>>20)
	}
	return r.mux.out.Err()
}

// gate returns the number of the first slot that must wait, given the first that is not settled.
func (r *rewriter) gate(firstUnsettled int64) int64 {
	if r.input.Segments != nil && !r.isNamed() {
		return 0
	}
	if r.adder != nil && r.adder.mayNeedLeader && !r.mux.ended && r.mux.held < hurryBytes {
		return 0
	}
	slots := &r.mux.slots
	before := firstUnsettled - 1
	if before >= slots.taken && before < slots.end() && slots.from(before)[0].kind == nullSlot {
		return before // the frame that follows it may want it
	}
	return firstUnsettled
}

// isNamed reports whether the first of several files has its time, without which nothing can be written.
func (r *rewriter) isNamed() bool {
	if first, known := r.input.Segments.First(); known && !r.named {
		r.input.Cutter.cut(0, first)
		r.named = true
	}
	return r.named
}

// push gives the next picture to its Injector, or the next KLV packet to the editor.
func (r *rewriter) push(ctx context.Context) error {
	unit := r.input.assembler.ready.front()
	e := unit.from
	picture := picture{span: span{start: unit.offset}, hasHeaders: unit.cut.Headers}
	former := unit.succeeds
	p := r.input.nextPacket()
	b := e.buffer
	if p.Stream.Kind.IsMetadata() {
		r.editor.Metadata(p)
		return nil
	}
	if b == nil {
		return nil
	}
	old, err := r.changeOver(ctx, e, former, p.Stream)
	if err != nil {
		return err
	}
	picture.end = picture.start + int64(len(p.Data))
	if b.injector == nil {
		b.answered = picture.end
		return nil
	}
	if old != nil {
		r.editor.Succeed(b.injector, old)
	}
	if p.Discontinuous {
		b.injector.BreakAfter(p.Pause)
	}
	picture.number = b.count
	b.count++
	b.pushed.push(picture)
	if err := b.injector.Push(p.Packet); err != nil {
		return container.InStream(p.Stream.Index, err)
	}
	return nil
}

// changeOver gives a PID the Injector for its next picture, which may follow those of a former PID. It returns the
// Injector whose frames that one is to go on from, if that is another.
func (r *rewriter) changeOver(
	ctx context.Context, e, former *elementaryStream, stream *container.Stream,
) (old *track.Injector, err error) {
	b := e.buffer
	if former != nil && former.buffer != nil {
		if former.buffer.stream == stream {
			return nil, former.buffer.handOver(b)
		}
		old = former.buffer.injector
	}
	if b.stream == stream {
		return old, nil
	}
	if b.injector != nil { // a new PMT has given the PID another codec
		b.injector.Flush()
		old = cmp.Or(old, b.injector)
	}
	if err := b.collect(); err != nil {
		return nil, err
	}
	return old, r.attach(ctx, e, stream)
}
