package match

import (
	"context"
	"time"

	"github.com/pkg/errors"
)

// Size is the width and height of a thumbnail, whatever the shape of the picture.
const Size = 64

// Thumbnail is the brightness of a whole picture, row by row. That of a picture which cannot be decoded is all zeros.
type Thumbnail [Size * Size]byte

// Video is frames in display order.
type Video struct {
	// Times has each frame's time from any origin. They must not go back.
	Times []time.Duration
	// Keys lists the key frames, in order, if they are known.
	Keys []int
	// Load reads the thumbnail of a frame.
	Load func(frame int, into *Thumbnail) error
}

// None is the [Pair.Source] of a frame that was made from no frame of the source.
const None = -1

// Pair is what was found for one frame of the copy.
type Pair struct {
	Source    int32 // the frame of the source, or None
	Doubt     int32 // how many of the source's frames away the right one may be
	Confirmed bool  // its picture is that frame's, and tells it from those around it
}

// widen notes that the right frame of the source may be another.
func (p *Pair) widen(source int) { p.Doubt = max(p.Doubt, int32(abs(source-int(p.Source)))) }

// ErrUnrelated reports a copy that shows nothing of the source.
var ErrUnrelated = errors.New("the pictures have nothing in common")

// Match returns a Pair for each frame of the copy. It tells progress how much of the work is done, from 0 to 1.
func Match(ctx context.Context, source, copied Video, progress func(done float64)) ([]Pair, error) {
	if len(source.Times) == 0 || len(copied.Times) == 0 {
		return nil, errors.WithStack(ErrUnrelated)
	}
	run := &job{ctx: ctx, progress: progress}
	videos := &videos{source: newTimeline(source), copied: newTimeline(copied)}
	pictures := &comparer{job: run, videos: videos}

	probes := chooseProbes(pictures)
	if !register(pictures, probes) && !run.hasFailed() {
		return nil, errors.WithStack(ErrUnrelated)
	}
	index := buildIndex(pictures, probes)
	matches := track(pictures, index, probes)
	model := newModel(videos, &costTable{pictures: pictures, matches: matches})
	segments, speeds := findPath(run, model)
	pairs := assign(run, model, segments, speeds, probes)
	if run.hasFailed() {
		return nil, run.failure
	}
	return pairs, nil
}
