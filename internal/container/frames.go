package container

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Frames gives the frames of an input's video streams, each stream's in display order.
type Frames struct {
	Reader    Reader
	Selection Selection
	Options   track.ExtractOptions
	// Metadata, if set, is shown each packet of metadata.
	Metadata func(Packet)
	// Resumed says that the latest frame is its stream's first after an outage.
	Resumed bool

	videos  []*video
	current *video
	drained []*video // whose last frames before an outage or a change of codec come first
	end     error
}

type video struct {
	stream    *Stream
	extractor *track.Extractor
	wasDown   bool // since its latest jump

	follows *video      // in a rendition whose codec has changed, the stream that it goes on from
	latest  clock.Frame // that has been given out
	before  clock.Frame // what its frames' numbers and times count from
}

// Next returns the next frame, which is valid until the next call. After the last it returns what ended the input,
// usually [io.EOF].
func (f *Frames) Next() (*Stream, *track.Frame, error) {
	for {
		for ; len(f.drained) > 0; f.drained = f.drained[1:] {
			if frame := f.take(f.drained[0]); frame != nil {
				return f.drained[0].stream, frame, nil
			}
		}
		if frame := f.take(f.current); frame != nil {
			return f.current.stream, frame, nil
		}
		if f.end == nil {
			if err := f.read(); err != nil {
				return nil, nil, err
			}
			continue
		}
		if len(f.videos) == 0 {
			return nil, nil, f.end
		}
		f.current = f.videos[0]
		f.videos = f.videos[1:]
		f.current.extractor.Flush()
	}
}

func (f *Frames) take(v *video) *track.Frame {
	if v == nil {
		return nil
	}
	frame := v.extractor.Next()
	f.Resumed = frame != nil && frame.Jump && v.wasDown
	if f.Resumed {
		v.wasDown = false
	}
	if frame != nil && v.stream.Rendition != nil {
		v.countOn(&frame.Frame)
	}
	return frame
}

// countOn makes a rendition one stream, whose frames count on where its codec changes.
func (v *video) countOn(frame *clock.Frame) {
	if old := v.follows; old != nil {
		v.before = clock.Frame{Index: old.latest.Index + 1, Elapsed: old.latest.Elapsed + old.latest.Duration}
		v.follows = nil
		frame.Jump = true
	}
	frame.Index += v.before.Index
	frame.Elapsed += v.before.Elapsed
	v.latest = *frame
}

func (f *Frames) read() error {
	p, err := f.Reader.Read()
	f.current = nil
	if errors.Is(err, storage.ErrOutage) {
		for _, v := range f.videos {
			v.extractor.Break()
			f.drained = append(f.drained, v)
			v.wasDown = true
		}
		return nil
	}
	f.end = err
	if err != nil {
		slices.SortFunc(f.videos, func(a, b *video) int { return a.stream.Index - b.stream.Index })
		return nil
	}
	if p.Stream.Kind.IsMetadata() && f.Metadata != nil {
		f.Metadata(p)
	}
	if !f.Selection.Has(p.Stream) {
		return nil
	}
	i := slices.IndexFunc(f.videos, func(v *video) bool { return v.stream == p.Stream })
	if i < 0 {
		if err := f.begin(p.Stream); err != nil {
			return InStream(p.Stream.Index, err)
		}
		i = len(f.videos) - 1
	}
	f.current = f.videos[i]
	if p.Discontinuous {
		f.current.extractor.BreakAfter(p.Pause)
	}
	return InStream(p.Stream.Index, f.current.extractor.Push(p.Packet))
}

// begin adds a stream. That ends the one whose number it takes, and those of the rendition before.
func (f *Frames) begin(stream *Stream) error {
	extractor, err := track.NewExtractor(stream.Track, f.Options)
	if err != nil {
		return err
	}
	next := &video{stream: stream, extractor: extractor}
	var goingOn []*video
	for _, old := range f.videos {
		if old.stream.Index == stream.Index {
			next.follows = old
		} else if old.stream.Rendition == stream.Rendition {
			goingOn = append(goingOn, old)
			continue
		}
		old.extractor.Flush()
		f.drained = append(f.drained, old)
	}
	goingOn = append(goingOn, next)
	f.videos = goingOn
	return nil
}
