package container

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp/track"
)

// Frames gives the frames of an input's video streams, each stream's in display order.
type Frames struct {
	Reader    Reader
	Selection Selection
	Options   track.ExtractOptions
	// Metadata, if set, is shown each KLV packet.
	Metadata func(Packet)

	videos  []*video
	current *video
	retired *video // whose stream has changed its codec, and whose last frames come first
	end     error
}

type video struct {
	stream    *Stream
	extractor *track.Extractor
}

// Next returns the next frame, which is valid until the next call. After the last it returns what ended the input,
// usually [io.EOF].
func (f *Frames) Next() (*Stream, *track.Frame, error) {
	for {
		for _, v := range [...]*video{f.retired, f.current} {
			if v == nil {
				continue
			}
			if frame := v.extractor.Next(); frame != nil {
				return v.stream, frame, nil
			}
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
		f.current, f.videos = f.videos[0], f.videos[1:]
		f.current.extractor.Flush()
	}
}

func (f *Frames) read() error {
	p, err := f.Reader.Read()
	f.current, f.retired, f.end = nil, nil, err
	if err != nil {
		slices.SortFunc(f.videos, func(a, b *video) int { return a.stream.Index - b.stream.Index })
		return nil
	}
	if p.Stream.Kind == KLV && f.Metadata != nil {
		f.Metadata(p)
	}
	if !f.Selection.Has(p.Stream) {
		return nil
	}
	i := slices.IndexFunc(f.videos, func(v *video) bool { return v.stream == p.Stream })
	if i < 0 {
		extractor, err := track.NewExtractor(p.Stream.Track, f.Options)
		if err != nil {
			return InStream(p.Stream.Index, err)
		}
		if old := slices.IndexFunc(f.videos, func(v *video) bool { return v.stream.Index == p.Stream.Index }); old >= 0 {
			f.retired = f.videos[old]
			f.retired.extractor.Flush()
			f.videos = slices.Delete(f.videos, old, old+1)
		}
		i, f.videos = len(f.videos), append(f.videos, &video{p.Stream, extractor})
	}
	f.current = f.videos[i]
	return InStream(p.Stream.Index, f.current.extractor.Push(p.Packet))
}
