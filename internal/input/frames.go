package input

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// Selection is the numbers of the video streams to work on. Empty, it means all.
type Selection []int

// Has reports whether a stream can carry stamps and is selected.
func (s Selection) Has(stream *container.Stream) bool {
	return stream.Kind == container.Video && (len(s) == 0 || slices.Contains(s, stream.Index))
}

// Among returns the streams that it has.
func (s Selection) Among(streams []*container.Stream) []*container.Stream {
	return slices.DeleteFunc(slices.Clone(streams), func(stream *container.Stream) bool { return !s.Has(stream) })
}

// Check refuses a selection that names a stream which cannot carry stamps, and an input that has none which can.
func (s Selection) Check(streams []*container.Stream) error {
	var others []string
	for _, stream := range streams {
		named := slices.Contains(s, stream.Index)
		switch {
		case stream.Kind == container.OtherVideo && (named || len(s) == 0):
			others = append(others, fmt.Sprintf("stream %d is %s", stream.Index, stream.Why))
		case stream.Kind != container.Video && named:
			return errors.Errorf("--stream %d: that stream is not video", stream.Index)
		}
	}
	for _, index := range s {
		if !slices.ContainsFunc(streams, func(stream *container.Stream) bool { return stream.Index == index }) {
			return errors.Errorf("--stream %d: there is no such stream", index)
		}
	}
	switch {
	case slices.ContainsFunc(streams, s.Has) && (len(s) == 0 || len(others) == 0):
		return nil
	case len(others) == 0:
		return errors.New("it has no video stream")
	}
	return errors.Errorf("%s, and ST 0604 stamps exist only in clear MPEG-2, H.264 and H.265", strings.Join(others, ", "))
}

// Frames gives the frames of an input's video streams, each stream's in display order.
type Frames struct {
	Reader    container.Reader
	Selection Selection
	Options   track.ExtractOptions
	// Metadata, if set, is shown each KLV packet.
	Metadata func(container.Packet)

	videos  []*video
	current *video
	end     error
}

type video struct {
	stream    *container.Stream
	extractor *track.Extractor
}

// Next returns the next frame, which is valid until the next call. After the last it returns what ended the input,
// usually [io.EOF].
func (f *Frames) Next() (*container.Stream, *track.Frame, error) {
	for {
		if f.current != nil {
			if frame := f.current.extractor.Next(); frame != nil {
				return f.current.stream, frame, nil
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
	f.current, f.end = nil, err
	if err != nil {
		slices.SortFunc(f.videos, func(a, b *video) int { return a.stream.Index - b.stream.Index })
		return nil
	}
	if p.Stream.Kind == container.KLV && f.Metadata != nil {
		f.Metadata(p)
	}
	if !f.Selection.Has(p.Stream) {
		return nil
	}
	i := slices.IndexFunc(f.videos, func(v *video) bool { return v.stream == p.Stream })
	if i < 0 {
		extractor, err := track.NewExtractor(p.Stream.Track, f.Options)
		if err != nil {
			return container.InStream(p.Stream.Index, err)
		}
		i, f.videos = len(f.videos), append(f.videos, &video{p.Stream, extractor})
	}
	f.current = f.videos[i]
	return container.InStream(p.Stream.Index, f.current.extractor.Push(p.Packet))
}

// Ended reports whether err is the end of an input, and no failure: that of a file, or of a live stream that has been
// stopped or has stalled.
func Ended(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, container.ErrStopped) }
