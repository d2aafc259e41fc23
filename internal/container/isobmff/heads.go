package isobmff

import (
	"io"
	"os"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

const (
	headSize    = 2 << 10 // what a [bitstream.Loader] reads first, and of most samples all
	headsAtOnce = 256     // enough to hide the time that a thread takes to wake
)

// heads reads the start of each of a track's samples ahead, on another goroutine. That is a system call for each, and
// half of all the work of reading a file's stamps.
type heads struct {
	file   io.ReaderAt // which allows reads at the same time
	others io.ReaderAt // for what has not been read ahead
	ahead  cursor
	ready  *headBatch
	coming chan *headBatch
	taken  int // of the samples of ready
}

// headBatch is the heads of some samples in a row.
type headBatch struct {
	data    []byte
	offsets [headsAtOnce]int64 // of each head in the file, or -1 if it has not been read
}

// readHeadsAhead gives heads to the first long video track of a local file. A short clip is not worth a goroutine.
func (r *sampleReader) readHeadsAhead() {
	outer, _, _ := r.media.file.Outer()
	if _, isLocal := outer.(*os.File); !isLocal || r.wholeSamples {
		return
	}
	for _, tr := range r.tracks {
		t := tr.track
		isParsed := t.stream.Kind == container.Video && t.stream.Track.Codec != bitstream.Other
		if isParsed && t.table.sizes.count > headsAtOnce {
			tr.heads = newHeads(r.media.file, r.media, t.table.cursor())
			tr.media = tr.heads
			return
		}
	}
}

// newHeads leaves the first batch unread, so that nothing waits for it.
func newHeads(file, others io.ReaderAt, samples cursor) *heads {
	h := &heads{file: file, others: others, ahead: samples, ready: &headBatch{}, coming: make(chan *headBatch, 1)}
	for i := range h.ready.offsets {
		h.ahead.next()
		h.ready.offsets[i] = -1
	}
	go h.fill(&headBatch{})
	return h
}

// fill reads the next batch. It skips small samples, which the cache reads many at a time, and leaves an error to be
// met again by whoever needs the sample.
func (h *heads) fill(b *headBatch) {
	for i := range b.offsets {
		b.offsets[i] = -1
		if s, ok := h.ahead.next(); ok && s.size > headSize+cacheReach {
			if b.data == nil {
				b.data = make([]byte, headsAtOnce*headSize)
			}
			if _, err := h.file.ReadAt(b.head(i), s.offset); err == nil {
				b.offsets[i] = s.offset
			}
		}
	}
	h.coming <- b
}

func (b *headBatch) head(i int) []byte { return b.data[i*headSize:][:headSize] }

// next moves on to the next sample, or at first to the first.
func (h *heads) next() {
	if h.taken == headsAtOnce {
		used := h.ready
		h.ready = <-h.coming
		h.taken = 0
		go h.fill(used)
	}
	h.taken++
}

// ReadAt implements [io.ReaderAt].
func (h *heads) ReadAt(buffer []byte, offset int64) (int, error) {
	if i := h.taken - 1; offset >= 0 && offset == h.ready.offsets[i] && len(buffer) <= headSize {
		return copy(buffer, h.ready.head(i)), nil
	}
	return h.others.ReadAt(buffer, offset)
}
