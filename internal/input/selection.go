package input

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/container"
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
