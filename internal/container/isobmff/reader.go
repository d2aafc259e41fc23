package isobmff

import (
	"bytes"
	"fmt"
	"io"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// sampleReader gives the samples of the tracks that are visual or have KLV: first those of the moov box, and then each
// fragment's.
type sampleReader struct {
	media        *cache
	headers      []box.Header
	mediaEnd     int64
	isCut        bool
	allTracks    []*trak
	eventStreams eventStreams
	repeats      *box.Repeats
	report       container.Events
	stopped      func() error
	thorough     bool // MPEG-2 samples are read whole, for a search of their slice data
	wholeSamples bool // all are, for a decoder
	editing      bool // so that the progress is that of the copy which follows

	tracks  []*trackReader
	header  int                // the next top-level box to look at
	end     int64              // of the boxes that are to be looked at
	events  []container.Packet // that come before the next sample
	missing int64              // samples that reach past the end of the media
}

// trackReader is the samples of one track that is visual, or has KLV.
type trackReader struct {
	track   *trak
	cursor  cursor
	queued  []sample // of the current fragment
	buffer  []sample
	coming  sample
	waiting bool // coming is set
	nextDTS int64

	ahead cursor // of the samples that the file has been told to expect
	told  int    // how many of those are still to come

	heads *heads      // nil unless they are read ahead
	media io.ReaderAt // those, or else the file's

	entry  int
	loader *bitstream.Loader
	spare  *spareLoader
	data   []byte // the latest sample, if they are read whole
}

// spareLoader keeps the latest Loader of a stream, which the next of its segments can most likely use.
type spareLoader struct {
	codec     bitstream.Codec
	extradata []byte
	loader    *bitstream.Loader
}

func (s *spareLoader) take(codec bitstream.Codec, extradata []byte) (*bitstream.Loader, error) {
	if s.loader == nil || codec != s.codec || !bytes.Equal(extradata, s.extradata) {
		loader, err := bitstream.NewLoader(codec, extradata)
		if err != nil {
			return nil, err
		}
		*s = spareLoader{codec, extradata, loader}
	}
	return s.loader, nil
}

func (tr *trackReader) advance() {
	tr.coming, tr.waiting = tr.cursor.next()
	if tr.waiting {
		tr.nextDTS = tr.cursor.dts
	} else if len(tr.queued) > 0 {
		tr.coming = tr.queued[0]
		tr.waiting = true
		tr.queued = tr.queued[1:]
	}
}

func (tr *trackReader) seconds() float64 {
	return float64(tr.coming.dts) / float64(tr.track.timescale)
}

func (r *sampleReader) start() {
	for _, t := range r.allTracks {
		if t.isVisual() || t.stream.Kind == container.KLV {
			tr := &trackReader{track: t, cursor: t.table.cursor(), media: r.media, spare: &spareLoader{}}
			tr.advance()
			tr.ahead = tr.cursor
			r.tracks = append(r.tracks, tr)
		}
	}
	r.readHeadsAhead()
}

// limit has the reader go on with the boxes that begin in a range. It must have read all before those that it is to.
func (r *sampleReader) limit(from, to int64, repeats *box.Repeats) {
	for r.header < len(r.headers) && r.headers[r.header].Offset < from {
		r.header++
	}
	r.end = to
	r.repeats = repeats
}

func (r *sampleReader) read() (container.Packet, error) {
	tr, s, err := r.nextSample()
	switch {
	case err != nil:
		return container.Packet{}, err
	case tr == nil:
		return r.takeEvent(), nil
	}
	return r.load(tr, &s)
}

func (r *sampleReader) takeEvent() (p container.Packet) {
	p = r.events[0]
	r.events = r.events[1:]
	return p
}

// nextSample returns the samples of all tracks that are read, merged by their times. With no track, an event comes
// first.
func (r *sampleReader) nextSample() (next *trackReader, s sample, err error) {
	for {
		if err := r.stopped(); err != nil || len(r.events) > 0 {
			return nil, s, err
		}
		next = nil
		for _, tr := range r.tracks {
			if tr.waiting && (next == nil || tr.seconds() < next.seconds()) {
				next = tr
			}
		}
		if next == nil {
			if err := r.nextFragment(); err != nil {
				return nil, s, err
			}
			continue
		}
		s = next.coming
		r.prefetch(next)
		if next.heads != nil {
			next.heads.next()
		}
		next.advance()
		if s.offset+s.size > r.mediaEnd {
			if next.track.isVisual() {
				r.missing++
			}
			s.size = r.mediaEnd - s.offset
			if s.size <= 0 {
				continue
			}
		}
		return next, s, nil
	}
}

// prefetch tells a file that is slow to answer where the next samples begin.
func (r *sampleReader) prefetch(tr *trackReader) {
	outer, _, _ := r.media.file.Outer()
	file, ok := outer.(storage.Prefetcher)
	if !ok || r.wholeSamples {
		return
	}
	for tr.told = max(tr.told-1, 0); tr.told < storage.PrefetchDepth; tr.told++ {
		s, ok := tr.ahead.next()
		if !ok && tr.told >= len(tr.queued) {
			return
		} else if !ok {
			s = tr.queued[tr.told]
		}
		file.Prefetch(s.offset)
	}
}

// nextFragment queues the samples of the next moof box or the next event, or returns [io.EOF].
func (r *sampleReader) nextFragment() error {
	for r.header < len(r.headers) {
		h := r.headers[r.header]
		if h.Offset >= r.end {
			return io.EOF
		}
		r.header++
		if h.Type == "moof" && h.End() <= r.media.file.Size() {
			frag, err := loadFragment(r.media, r.media.file.Size(), r.allTracks, h)
			if err == nil {
				r.queue(frag)
			}
			return err
		}
		r.queueEvent(h)
		if len(r.events) > 0 {
			return nil
		}
	}
	if r.missing > 0 {
		r.report.Damage(fmt.Sprintf("it is cut short: %d frames are missing or incomplete", r.missing))
	} else if r.isCut {
		r.report.Damage("it is cut short, or its end is damaged")
	}
	return io.EOF
}

func (r *sampleReader) queue(frag *fragment) {
	for _, tr := range r.tracks {
		tr.buffer = tr.buffer[:0]
		for _, t := range frag.trafs {
			if t.track == tr.track {
				tr.buffer, tr.nextDTS = t.appendSamples(tr.buffer, tr.nextDTS)
			}
		}
		for _, s := range tr.buffer {
			tr.track.edits.compositionToDTSShift = max(tr.track.edits.compositionToDTSShift, s.dts-s.cts)
		}
		tr.queued = tr.buffer
		tr.advance()
	}
}

// load makes a packet of a sample. That of a codec which has no stamps has no data, unless it is to be decoded.
func (r *sampleReader) load(tr *trackReader, s *sample) (p container.Packet, err error) {
	t := tr.track
	p = container.Packet{Stream: &t.stream, Packet: track.Packet{Position: s.offset}}
	p.PTS, p.DTS, p.Discard = t.edits.present(s)
	if t.stream.Kind == container.KLV {
		return r.loadKLV(tr, s, p)
	}
	isWhole := r.wholeSamples && s.size <= bitstream.MaxPacketSize
	isParsed := t.stream.Track.Codec != bitstream.Other
	if t.stream.Kind != container.Video || (!isParsed && !isWhole) {
		return p, nil
	}
	if isParsed && (tr.loader == nil || s.entry != tr.entry) {
		if s.entry < 0 || s.entry >= len(t.entries) {
			return p, malformed("stsc")
		}
		p.Extradata = extradataOf(t.entries[s.entry])
		tr.entry = s.entry
		tr.loader, err = tr.spare.take(t.stream.Track.Codec, p.Extradata)
		if err != nil {
			return p, err
		}
	}
	if isWhole {
		tr.data = slices.Grow(tr.data[:0], int(s.size))[:s.size]
		_, err = r.media.ReadAt(tr.data, s.offset)
		p.Data = tr.data
	} else {
		p.Data, err = tr.loader.Load(tr.media, s.offset, s.size, r.thorough)
	}
	if !r.editing {
		r.report.Progress(s.offset)
	}
	return p, container.InStream(t.stream.Index, err)
}
