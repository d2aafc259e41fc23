package isobmff

import (
	"fmt"
	"io"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// reading is how far the samples have been read: first those of the moov box, and then each fragment's.
type reading struct {
	tracks  []*trackReader
	header  int  // the next top-level box to look at
	editing bool // so that the progress is that of the copy which follows
	started bool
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
	data   []byte // the latest sample, if they are read whole
}

func (tr *trackReader) advance() {
	if tr.coming, tr.waiting = tr.cursor.next(); tr.waiting {
		tr.nextDTS = tr.cursor.dts
	} else if len(tr.queued) > 0 {
		tr.coming, tr.waiting, tr.queued = tr.queued[0], true, tr.queued[1:]
	}
}

func (tr *trackReader) seconds() float64 {
	return float64(tr.coming.dts) / float64(tr.track.stream.Track.TimeBase.Den)
}

// Read implements [container.Reader]. Of a sample it reads only the headers, unless it is to be decoded.
func (f *File) Read() (container.Packet, error) {
	tr, s, err := f.nextSample()
	switch {
	case err != nil:
		return container.Packet{}, err
	case tr == nil:
		return f.reading.takeEvent(), nil
	}
	return f.load(tr, &s)
}

func (r *reading) takeEvent() (p container.Packet) {
	p, r.events = r.events[0], r.events[1:]
	return p
}

// nextSample returns the samples of all tracks that are read, merged by their times. With no track, an event comes first.
func (f *File) nextSample() (next *trackReader, s sample, err error) {
	r := &f.reading
	if !r.started {
		f.startReading()
	}
	for {
		if err := f.stopped(); err != nil || len(r.events) > 0 {
			return nil, s, err
		}
		next = nil
		for _, tr := range r.tracks {
			if tr.waiting && (next == nil || tr.seconds() < next.seconds()) {
				next = tr
			}
		}
		if next == nil {
			if err := f.nextFragment(); err != nil {
				return nil, s, err
			}
			continue
		}
		s = next.coming
		f.forewarn(next)
		if next.heads != nil {
			next.heads.next()
		}
		next.advance()
		if s.offset+s.size > f.mediaEnd {
			if next.track.isVisual() {
				r.missing++
			}
			if s.size = f.mediaEnd - s.offset; s.size <= 0 {
				continue
			}
		}
		return next, s, nil
	}
}

// forewarn tells a file that is slow to answer where the next samples begin.
func (f *File) forewarn(tr *trackReader) {
	outer, _, _ := f.source.Outer()
	file, ok := outer.(storage.Prefetcher)
	if !ok || f.wholeSamples {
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

func (f *File) startReading() {
	f.reading.started = true
	for _, t := range f.tracks {
		if t.isVisual() || t.stream.Kind == container.KLV {
			tr := &trackReader{track: t, cursor: t.table.cursor(), media: f.media}
			tr.advance()
			tr.ahead = tr.cursor
			f.reading.tracks = append(f.reading.tracks, tr)
		}
	}
	f.readHeadsAhead()
}

// nextFragment queues the samples of the next moof box or the next event, or returns [io.EOF].
func (f *File) nextFragment() error {
	r := &f.reading
	for ; r.header < len(f.headers); r.header++ {
		if h := f.headers[r.header]; h.Type == "moof" && h.End() <= f.source.Size() {
			r.header++
			frag, err := f.loadFragment(h)
			if err == nil {
				r.queue(frag)
			}
			return err
		} else if f.queueEvent(h); len(r.events) > 0 {
			r.header++
			return nil
		}
	}
	if r.missing > 0 {
		f.events.Damage(fmt.Sprintf("it is cut short: %d frames are missing or incomplete", r.missing))
	} else if f.isCut() {
		f.events.Damage("it is cut short, or its end is damaged")
	}
	return io.EOF
}

// isCut reports whether the file ends inside a box. Cameras append data that is in no box, so that alone is no damage,
// but after a fragment it means that others may be lost.
func (f *File) isCut() bool {
	last, inFragments := f.headers[len(f.headers)-1], f.isFragmented() || f.moov.Find("mvex") != nil
	if last.End() > f.source.Size() {
		return last.Type == "mdat" || last.Type == "moof" || inFragments
	}
	return last.End() < f.source.Size() && inFragments && last.Type != "mfra"
}

func (r *reading) queue(frag *fragment) {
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

// load makes a packet of a sample. That of a codec which has no stamps has no data.
func (f *File) load(tr *trackReader, s *sample) (p container.Packet, err error) {
	t := tr.track
	p = container.Packet{Stream: &t.stream, Packet: track.Packet{Position: s.offset}}
	p.PTS, p.DTS, p.Discard = t.edits.present(s)
	if t.stream.Kind == container.KLV {
		return f.loadKLV(tr, s, p)
	} else if t.stream.Kind != container.Video || t.stream.Track.Codec == bitstream.Other {
		return p, nil
	}
	if tr.loader == nil || s.entry != tr.entry {
		if s.entry < 0 || s.entry >= len(t.entries) {
			return p, malformed("stsc")
		}
		p.Extradata, tr.entry = extradataOf(t.entries[s.entry]), s.entry
		if tr.loader, err = bitstream.NewLoader(t.stream.Track.Codec, p.Extradata); err != nil {
			return p, err
		}
	}
	if f.wholeSamples && s.size <= bitstream.MaxPacketSize {
		tr.data = slices.Grow(tr.data[:0], int(s.size))[:s.size]
		_, err = f.media.ReadAt(tr.data, s.offset)
		p.Data = tr.data
	} else {
		p.Data, err = tr.loader.Load(tr.media, s.offset, s.size, f.Thorough)
	}
	if !f.reading.editing {
		f.events.Progress(s.offset)
	}
	return p, container.InStream(t.stream.Index, err)
}
