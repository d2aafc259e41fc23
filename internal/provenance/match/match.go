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

// Options is what is known beside the pictures. All may be nil.
type Options struct {
	// Claims has what each frame of the copy says of itself. The doubt of a frame spans a claim that fits its picture.
	Claims []Claim
	// AreOne reports whether two frames of different sources are the same, as where two files overlap.
	AreOne func(a, b int) bool
	// Progress is told how much of the work is done, from 0 to 1.
	Progress func(done float64)
}

// ErrUnrelated reports a copy that shows nothing of any source.
var ErrUnrelated = errors.New("the pictures have nothing in common")

// Match returns a Pair for each frame of a copy.
func Match(ctx context.Context, sources []Video, copied Video, options Options) ([]Pair, error) {
	r := newReel(&job{ctx: ctx, progress: options.Progress}, sources, copied, options)
	r.search()
	switch {
	case r.job.hasFailed():
		return nil, r.job.failure
	case !r.isRelated:
		return nil, errors.WithStack(ErrUnrelated)
	}
	return r.pairs, nil
}

// matchOne takes the stages in order, for one source in one geometry. It returns nil if the two are unrelated.
func matchOne(run *job, v *videos, claimed claims) []Pair {
	found := registerBarred(run, v, claimed)
	if !found.isRelated() {
		return nil
	}
	pictures, probes := found.pictures, found.probes
	index := buildIndex(pictures, probes)
	var asEdited []Pair // a rival to a stabiliser
	if moves := isShaken(pictures, probes); !moves || v.haveSameTiming() {
		m, segments, speeds := follow(pictures, index, probes)
		if !moves && (!v.haveSameTiming() || isPlainEdit(m, segments) || !canShake(pictures.view)) {
			return assign(m, index, segments, speeds, claimed)
		}
		if mayBePadded(m, segments) {
			asEdited = assignByLines(m, index, segments, speeds)
		}
	}
	pictures.shake(steadiestView(pictures, probes))
	m, segments, speeds := follow(pictures, index, probes)
	pairs := assign(m, index, segments, speeds, claimed)
	for frame := range min(len(pairs), len(asEdited)) {
		pairs[frame].include(asEdited[frame])
	}
	return pairs
}

// follow finds the lines that explain the copy in the comparer's view, and returns the speeds that it has tried.
func follow(pictures *comparer, x *index, probes []*probe) (*model, []segment, []speed) {
	m := newModel(pictures.videos, newCostTable(pictures, track(pictures, x, probes)))
	segments, speeds := findPath(pictures.job, m)
	return m, segments, speeds
}
