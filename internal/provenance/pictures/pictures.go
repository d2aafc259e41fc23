// Package pictures finds the frames of a copy in its original by decoding both to thumbnails, which package match
// then compares. Both videos are read more than once, and so must be files.
package pictures

import (
	"context"
	"io"
	"sync"
	"time"

	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/decode"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
)

// Copy is the video stream whose frames are sought.
type Copy struct {
	In     *container.Input
	Stream int
	Rate   stamp.Rational // that its frames are spaced by, if the user gave one
}

// Options says how to compare.
type Options struct {
	// MaySample allows for comparing only samples of two videos that have the same timing.
	MaySample bool
	Progress  func(done float64) // from 0 to 1; it may be nil
	Warn      warn.Func
}

// decodingShare is how much of the progress stands for decoding, which takes most of the time. The rest is matching.
const decodingShare = 0.9

// CannotCompare reports whether an error says that the pictures cannot serve, though the videos can be read.
func CannotCompare(err error) bool {
	return errors.Is(err, match.ErrUnrelated) || errors.Is(err, decode.ErrNoDecoder) ||
		errors.Is(err, storage.ErrNoScratch)
}

// AreUnrelated reports whether an error says that the pictures have nothing in common.
func AreUnrelated(err error) bool { return errors.Is(err, match.ErrUnrelated) }

// Times returns when each frame of a copy is shown.
func Times(ctx context.Context, ours Copy) ([]time.Duration, error) {
	copied := &video{in: ours.In, stream: ours.Stream}
	err := copied.list(ctx, ours.Rate)
	return copied.times, err
}

// Pair reads an original to its end through next, and returns the clock of a copy of it.
func Pair(
	ctx context.Context, original *provenance.Original, next provenance.TimedFrames, ours Copy, options Options,
) (*Pairing, error) {
	c := comparison{
		source:   &video{in: original.In, stream: original.Stream.Index},
		copied:   &video{in: ours.In, stream: ours.Stream},
		progress: options.Progress,
	}
	stamps, err := c.listSource(original, next)
	if err != nil {
		return nil, err
	}
	if err := c.copied.list(ctx, ours.Rate); err != nil {
		return nil, c.inCopy(err)
	}
	if len(c.source.times) == 0 || len(c.copied.times) == 0 {
		return nil, errors.WithStack(decode.ErrNoDecoder)
	}

	var pairs []match.Pair
	if options.MaySample {
		if pairs, err = c.compareSamples(ctx); err != nil {
			return nil, err
		}
	}
	sampled := pairs != nil
	if !sampled {
		if pairs, err = c.compareAll(ctx); err != nil {
			return nil, err
		}
	}
	return &Pairing{
		Sampled:     sampled,
		stamps:      stamps,
		sourceTimes: c.source.times,
		pairs:       pairs,
		times:       c.copied.times,
		packets:     c.copied.packets,
		follower:    provenance.NewFollower(stamps, options.Warn),
	}, nil
}

// comparison is the work on one pair of videos.
type comparison struct {
	source, copied *video
	progress       func(done float64)
}

func (c *comparison) listSource(
	original *provenance.Original, next provenance.TimedFrames,
) (*provenance.Stamps, error) {
	original.Watch(c.source.accessPointFinder())
	stamps := &provenance.Stamps{}
	for {
		frame, err := next()
		if errors.Is(err, io.EOF) {
			return stamps, nil
		} else if err != nil {
			return nil, err
		}
		c.source.add(&frame.Frame)
		stamps.Add(&frame)
	}
}

// compareSamples returns nil unless samples show that the videos are the same, frame for frame.
func (c *comparison) compareSamples(ctx context.Context) ([]match.Pair, error) {
	theirs, ours, ok := chooseSamples(c.source, c.copied)
	if !ok {
		return nil, nil
	}
	var source, copied thumbnails
	defer source.Close()
	defer copied.Close()
	var found []match.Pair
	err := c.decode(ctx, &source, &copied, theirs, ours, 1)
	if err == nil {
		found, err = match.Match(ctx, source.forMatcher(c.source, theirs),
			copied.forMatcher(c.copied, ours), func(float64) {})
	}
	if err != nil {
		return nil, errors.WithStack(context.Cause(ctx)) // any other failure shows again when all is decoded
	}
	return extendSamples(found, theirs, ours, len(c.copied.times)), nil
}

func (c *comparison) compareAll(ctx context.Context) ([]match.Pair, error) {
	theirs, ours := c.source.whole(), c.copied.whole()
	var source, copied thumbnails
	defer source.Close()
	defer copied.Close()
	if err := c.decode(ctx, &source, &copied, theirs, ours, decodingShare); err != nil {
		return nil, err
	}
	c.source.in.Index = nil // it is read no more, and the matcher can use the memory
	return match.Match(ctx, source.forMatcher(c.source, theirs), copied.forMatcher(c.copied, ours), func(done float64) {
		c.report(decodingShare + (1-decodingShare)*done)
	})
}

// decode decodes the videos side by side, as the given share of the work.
func (c *comparison) decode(
	ctx context.Context, source, copied *thumbnails, theirs, ours excerpt, share float64,
) error {
	var mutex sync.Mutex
	done := 0
	total := len(c.source.times) + len(c.copied.times)
	advance := func() {
		mutex.Lock()
		defer mutex.Unlock()
		done++
		c.report(share * min(float64(done)/float64(total), 1))
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return fault.InFile(c.source.in.Name, source.decode(ctx, c.source, theirs, advance)) })
	group.Go(func() error { return c.inCopy(copied.decode(ctx, c.copied, ours, advance)) })
	return errors.WithStack(group.Wait())
}

// inCopy makes an error that of the copy, so that no caller takes it for the original's.
func (c *comparison) inCopy(err error) error {
	return fault.InFile(storage.Label(c.copied.in.Name, "standard input"), err)
}

func (c *comparison) report(done float64) {
	if c.progress != nil {
		c.progress(done)
	}
}
