// Package match finds, for each frame of a copy, the frame of the source that it was made from. It takes thumbnails
// and times, and knows nothing of codecs.
//
// It works in four steps:
//
//  1. Registration finds how the copy's picture lies in the source's: its crop, bars and turn, and any logo.
//  2. Tracking finds the source picture that is most like each of the copy's.
//  3. Where little moves or the quality is low, that is often a neighbour of the right one. But a transcode takes its
//     frames by rule, so the matches are explained by as few straight lines through time as the pictures allow.
//  4. A frame is in doubt if another line would explain the pictures about as well.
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

// ErrUnrelated reports a copy that shows nothing of the source.
var ErrUnrelated = errors.New("the pictures have nothing in common")

// Match returns a Pair for each frame of the copy. It tells progress how much of the work is done, from 0 to 1.
func Match(ctx context.Context, source, copied Video, progress func(done float64)) ([]Pair, error) {
	if len(source.Times) == 0 || len(copied.Times) == 0 {
		return nil, errors.WithStack(ErrUnrelated)
	}
	m := &matcher{ctx: ctx, progress: progress, source: newTimeline(source), copied: newTimeline(copied)}
	probes := m.chooseProbes()
	if !m.register(probes) && m.failure == nil {
		return nil, errors.WithStack(ErrUnrelated)
	}
	m.survey(probes)
	m.track(probes)
	segments, paces := m.explain()
	pairs := m.judge(segments, paces, probes)
	if m.failure != nil {
		return nil, m.failure
	}
	return pairs, nil
}

// matcher is one run of [Match]. After a failure it goes on with blank pictures, and its long loops end early.
type matcher struct {
	ctx            context.Context
	progress       func(float64)
	source, copied timeline
	failure        error

	comparer
	prices
	index     index
	sightings []sighting // one for each frame of the copy
}

func (m *matcher) load(from *timeline, frame int, into *Thumbnail) {
	if m.failure == nil {
		m.failure = from.Load(frame, into)
	}
	if m.failure != nil {
		clear(into[:])
	}
}

// goOn reports whether the work is to go on.
func (m *matcher) goOn() bool {
	if m.failure == nil && m.ctx.Err() != nil {
		m.failure = errors.WithStack(context.Cause(m.ctx))
	}
	return m.failure == nil
}

// step is goOn for a loop that does the share of the work between two marks.
func (m *matcher) step(i, n int, from, to float64) bool {
	if i%256 == 0 {
		m.progress(from + (to-from)*float64(i)/float64(n))
	}
	return i < n && m.goOn()
}
