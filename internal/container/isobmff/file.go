// Package isobmff reads MP4, MOV and HEIF files (ISO/IEC 14496-12), and edits them in place.
//
// An edit is a list of splices on the input. Reading the heads of the samples gives those in the media. From them
// follow the new sizes and offsets in the index, whose boxes are splices too. Then the file is copied once, with the
// splices applied, so that every other byte stays as it is.
//
// Of the containers, it imports only package container and its own box.
package isobmff

import (
	"bufio"
	"context"
	"io"
	"math"
	"slices"
	"time"
	"unicode"
	"unicode/utf8"

	"github.com/Eyevinn/mp4ff/mp4"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// File is an open file. It is a [container.Reader].
type File struct {
	// Thorough has MPEG-2 samples read whole, and not only their headers, for a search of their slice data.
	Thorough     bool
	wholeSamples bool

	source  *io.SectionReader
	media   *cache
	events  container.Events
	stopped func() error
	headers []box.Header
	// mediaEnd is where the last mdat box ends. What lies past it was cut off, even if an index was put there since.
	mediaEnd int64

	moov         *box.Box // nil in a still image
	initSegment  bool     // moov is that of an initialization segment
	metas        []*box.Box
	tracks       []*trak
	eventStreams eventStreams
	info         container.Info
	timescale    int64

	reader     *sampleReader // see samples
	timestamps map[int]*Timestamps
}

// ErrNoInitialization reports a segment that is opened by itself.
var ErrNoInitialization = errors.New("it is a segment, with no moov box; name its initialization segment with --init")

// Open reads a file's index. For a segment, init is the file that has its moov box; otherwise it is nil.
// Reading stops when ctx ends.
func Open(ctx context.Context, source, init *io.SectionReader, events container.Events) (*File, error) {
	f := &File{source: source, info: container.Info{Format: "mov", Tags: map[string]string{}}}
	f.rewind(ctx, events)
	var err error
	f.headers, err = box.Scan(source, source.Size())
	if err != nil {
		return nil, err
	}
	f.mediaEnd = source.Size()
	for _, h := range f.headers {
		if h.Type == "mdat" {
			f.mediaEnd = min(h.End(), source.Size())
		}
	}
	if err = f.loadIndex(source, f.headers); err == nil && init != nil && f.moov == nil {
		var headers []box.Header
		headers, err = box.Scan(init, init.Size())
		if err == nil {
			f.initSegment = true
			err = errors.WithMessage(f.loadIndex(init, headers), "--init")
		}
	}
	switch {
	case errors.Is(err, box.ErrMalformed):
		return nil, unsupported(err.Error())
	case err != nil:
		return nil, err
	case len(f.headers) == 0:
		return nil, unsupported("it does not begin with a box")
	case f.moov != nil:
		return f, f.readTracks()
	case f.isFragmented():
		return nil, errors.WithStack(ErrNoInitialization)
	case len(f.metas) == 0:
		return nil, unsupported("it has no moov box")
	}
	return f, nil
}

// ReadAs says, before the first read, how much of each sample is needed.
func (f *File) ReadAs(options *container.ReadOptions) {
	f.Thorough = options.Thorough
	f.wholeSamples = options.WholePackets
}

// Initialization returns all that [Open] needs of the file as an initialization segment: its moov box.
func (f *File) Initialization() []byte {
	if f.moov == nil {
		return nil
	}
	return f.moov.Append(nil)
}

func (f *File) rewind(ctx context.Context, events container.Events) {
	f.media = &cache{file: f.source}
	f.reader = nil
	f.events = events
	f.stopped = func() error { return errors.WithStack(context.Cause(ctx)) }
}

// again returns the file for another reader. The two share the boxes, which for a long file are most of its memory.
func (f *File) again(ctx context.Context, events container.Events) *File {
	again := *f
	again.rewind(ctx, events)
	again.tracks = nil
	again.timestamps = nil
	for _, t := range f.tracks {
		own := *t
		own.edits.edits = slices.Clone(t.edits.edits)
		own.edits.current = 0
		again.tracks = append(again.tracks, &own)
	}
	return &again
}

func (f *File) loadIndex(source *io.SectionReader, headers []box.Header) error {
	for _, h := range headers {
		if h.Type != "ftyp" && h.Type != "styp" && h.Type != "moov" && h.Type != "meta" {
			continue
		}
		b, err := box.Load(source, source.Size(), h)
		switch {
		case err != nil:
			return err
		case h.Type == "moov" && f.moov != nil:
			return unsupported("it has several moov boxes")
		case h.Type == "moov":
			f.moov = b
		case h.Type == "meta" && !f.initSegment:
			f.metas = append(f.metas, b)
		case h.Type != "meta" && len(b.Data) >= 4:
			f.info.Tags["major_brand"] = string(b.Data[:4])
			if string(b.Data[:4]) != "qt  " {
				f.info.Format = "mp4"
			}
		}
	}
	return nil
}

func (f *File) isFragmented() bool {
	return slices.ContainsFunc(f.headers, func(h box.Header) bool { return h.Type == "moof" })
}

func (f *File) readTracks() error {
	header, err := decode[*mp4.MvhdBox](f.moov, "mvhd")
	if err != nil {
		return err
	}
	const from1904 = 2_082_844_800
	if created := int64(header.CreationTime); created > 0 {
		if created >= from1904 { // some writers count from 1970
			created -= from1904
		}
		f.info.Tags["creation_time"] = time.Unix(created, 0).UTC().Format("2006-01-02T15:04:05.000000Z")
	}
	f.timescale = int64(header.Timescale)
	for i, b := range f.moov.All("trak") {
		t, err := f.readTrack(i, b)
		if err != nil {
			return container.InStream(i, err)
		}
		f.tracks = append(f.tracks, t)
	}
	f.placeTimedTracks()
	f.readCaptureRate()
	f.readTimecode()
	f.findEvents()
	return nil
}

// Info implements [container.Header].
func (f *File) Info() container.Info { return f.info }

// Streams implements [container.Header].
func (f *File) Streams() (streams []*container.Stream) {
	for _, t := range f.tracks {
		streams = append(streams, &t.stream)
	}
	for _, e := range f.eventStreams {
		streams = append(streams, &e.Stream)
	}
	return streams
}

// isCut reports whether the file ends inside a box. Cameras append data that is in no box, so that alone is no damage,
// but after a fragment it means that others may be lost, unless it is text.
func (f *File) isCut() bool {
	last := f.headers[len(f.headers)-1]
	inFragments := f.isFragmented() || f.moov.Find("mvex") != nil
	if last.End() > f.source.Size() { // text can pass for the header of a very long box
		return last.Type == "mdat" || last.Type == "moof" || (inFragments && !f.isTextFrom(last.Offset))
	}
	return last.End() < f.source.Size() && inFragments && last.Type != "mfra" && !f.isTextFrom(last.End())
}

// isTextFrom reports whether the file has only text from an offset on, and more of it than a header that is cut short.
func (f *File) isTextFrom(offset int64) bool {
	const headerSize = 8
	size := f.source.Size() - offset
	for rest := bufio.NewReader(io.NewSectionReader(f.source, offset, size)); ; {
		c, _, err := rest.ReadRune()
		if err != nil {
			return errors.Is(err, io.EOF) && size >= headerSize
		} else if c == utf8.RuneError || (unicode.IsControl(c) && !unicode.IsSpace(c)) {
			return false
		}
	}
}

// Read implements [container.Reader]. Of a sample it reads only the headers, unless it is to be decoded.
func (f *File) Read() (container.Packet, error) { return f.samples().read() }

// samples returns the file's one reader, which begins when it is first asked for.
func (f *File) samples() *sampleReader {
	if f.reader == nil {
		f.reader = &sampleReader{
			media:        f.media,
			headers:      f.headers,
			mediaEnd:     f.mediaEnd,
			isCut:        f.isCut(),
			allTracks:    f.tracks,
			eventStreams: f.eventStreams,
			repeats:      &box.Repeats{},
			end:          math.MaxInt64,
			report:       f.events,
			stopped:      f.stopped,
			thorough:     f.Thorough,
			wholeSamples: f.wholeSamples,
		}
		f.reader.start()
	}
	return f.reader
}

func (f *File) loadFragment(h box.Header) (*fragment, error) {
	return loadFragment(f.media, f.source.Size(), f.tracks, h)
}
