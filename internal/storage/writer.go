package storage

import (
	"cmp"
	"context"
	"io"

	"github.com/pkg/errors"
)

// Writer gathers bytes in blocks, and writes them behind the caller's back.
// After its first failure it drops what it is given, so that a caller need only ask [Writer.Err] now and then.
type Writer struct {
	ctx    context.Context
	buffer []byte
	full   chan []byte
	empty  chan block
	ended  chan struct{}
	err    error
	unmade int // blocks that it may yet make
	sent   int64
	idle   [][]byte // the blocks that have come back during a Drain

	parked   chan parkedBlock // holds one at most
	isParked bool             // the buffer has gone there, and may have been taken since
	queued   int64            // how many blocks have gone to full
}

// parkedBlock is one that was flushed during a stall. The caller takes it back to fill it, unless the destination has
// caught up by then.
type parkedBlock struct {
	data  []byte
	after int64 // so many of those in full
}

// liveBlocks is how many blocks a live output may fill while its destination stalls: 32 MiB.
const liveBlocks = 128

// stalledBlocks is how many blocks must wait before the destination counts as stalled: twice what is usual.
const stalledBlocks = 2 * blocks

// NewWriter returns a Writer to destination. It stops waiting for the destination when ctx ends.
func NewWriter(ctx context.Context, destination io.Writer) *Writer {
	return newWriter(ctx, destination, blocks)
}

// NewLiveWriter is [NewWriter] for what cannot wait. It takes more memory for as long as the destination stalls.
func NewLiveWriter(ctx context.Context, destination io.Writer) *Writer {
	return newWriter(ctx, destination, liveBlocks)
}

func newWriter(ctx context.Context, destination io.Writer, most int) *Writer {
	w := &Writer{
		ctx: ctx, buffer: newBlock(), unmade: most - 1,
		full: make(chan []byte, most), empty: make(chan block, most), ended: make(chan struct{}),
		parked: make(chan parkedBlock, 1),
	}
	go w.run(destination)
	return w
}

// run writes the blocks in order, until the Writer is closed.
func (w *Writer) run(destination io.Writer) {
	defer close(w.ended)
	var err error
	write := func(data []byte) {
		if err == nil && w.ctx.Err() == nil {
			_, err = destination.Write(data)
		}
		w.empty <- block{data[:0], err}
	}
	for taken := int64(0); ; {
		parked := w.parked
		if len(w.full) > 0 { // the caller may fill it meanwhile
			parked = nil
		}
		select {
		case data, isOpen := <-w.full:
			if !isOpen {
				return
			}
			taken++
			write(data)
		case last := <-parked:
			for ; taken < last.after; taken++ {
				write(<-w.full)
			}
			write(last.data)
		}
	}
}

// Reserve returns the next n bytes of the output, for the caller to fill before the next call. n must be small.
func (w *Writer) Reserve(n int) []byte {
	if cap(w.buffer)-len(w.buffer) < n {
		w.makeRoom(n)
	}
	start := len(w.buffer)
	w.buffer = w.buffer[:start+n]
	return w.buffer[start:]
}

func (w *Writer) makeRoom(n int) {
	w.unpark()
	if cap(w.buffer)-len(w.buffer) < n {
		w.send()
	}
}

// Write implements [io.Writer].
func (w *Writer) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		room := w.Reserve(min(len(rest), w.Room()))
		rest = rest[copy(room, rest):]
	}
	return len(data), w.err
}

// Room returns the most that can be reserved without leaving part of a block unused. It is never zero.
func (w *Writer) Room() int {
	w.unpark()
	if room := cap(w.buffer) - len(w.buffer); room > 0 {
		return room
	}
	return blockSize
}

// Offset returns how many bytes the Writer has been given.
func (w *Writer) Offset() int64 { return w.sent + int64(len(w.buffer)) }

// Flush starts to write what has been gathered. If the destination has stalled, blocks are better filled, and so that
// waits until it has caught up.
func (w *Writer) Flush() {
	switch {
	case w.isParked:
	case len(w.full) < stalledBlocks:
		w.send()
	case len(w.buffer) > 0 && w.err == nil:
		w.sent += int64(len(w.buffer))
		w.parked <- parkedBlock{w.buffer, w.queued}
		w.buffer = nil
		w.isParked = true
	}
}

// unpark gives the Writer a buffer again.
func (w *Writer) unpark() {
	if !w.isParked {
		return
	}
	w.isParked = false
	select {
	case last := <-w.parked:
		w.buffer = last.data
		w.sent -= int64(len(w.buffer))
	default:
		w.replaceBuffer()
	}
}

func (w *Writer) send() {
	w.unpark()
	if len(w.buffer) == 0 || w.err != nil {
		w.buffer = w.buffer[:0]
		return
	}
	w.sent += int64(len(w.buffer))
	w.queued++
	w.full <- w.buffer
	w.replaceBuffer()
}

func (w *Writer) replaceBuffer() {
	if len(w.empty) == 0 && w.unmade > 0 {
		w.buffer = newBlock()
		w.unmade--
		return
	}
	for ; len(w.empty) > stalledBlocks && w.err == nil; w.unmade++ { // a stall is over
		w.err = errors.WithStack((<-w.empty).err)
	}
	select {
	case b := <-w.empty:
		w.buffer = b.data
		w.err = cmp.Or(w.err, errors.WithStack(b.err))
	case <-w.ctx.Done():
		w.buffer = nil
		w.err = errors.WithStack(context.Cause(w.ctx))
	}
	if w.buffer == nil {
		w.buffer = newBlock()
	}
}

// Err returns the first failure that is known so far.
func (w *Writer) Err() error { return w.err }

// Ended returns a channel that closes once the Writer is closed, and no write is in progress.
func (w *Writer) Ended() <-chan struct{} { return w.ended }

// Drain waits until all that the Writer has been given is written, and returns the first failure.
func (w *Writer) Drain() error {
	w.send()
	for w.err == nil && len(w.idle)+1+w.unmade < cap(w.full) {
		select {
		case b := <-w.empty:
			w.idle = append(w.idle, b.data)
			w.err = errors.WithStack(b.err)
		case <-w.ctx.Done():
			w.err = errors.WithStack(context.Cause(w.ctx))
		}
	}
	for _, data := range w.idle {
		w.empty <- block{data: data}
	}
	w.idle = w.idle[:0]
	if w.err == nil {
		w.err = errors.WithStack(context.Cause(w.ctx))
	}
	return w.err
}

// Close writes the rest, waits until it is written, and returns the first failure.
// If the context ends first, a write may still be in progress.
func (w *Writer) Close() error {
	w.send()
	close(w.full)
	select {
	case <-w.ended:
	case <-w.ctx.Done():
	}
	recycle(w.buffer)
	for len(w.empty) > 0 {
		b := <-w.empty
		recycle(b.data)
		if w.err == nil {
			w.err = errors.WithStack(b.err)
		}
	}
	if w.err == nil {
		w.err = errors.WithStack(context.Cause(w.ctx))
	}
	return w.err
}
