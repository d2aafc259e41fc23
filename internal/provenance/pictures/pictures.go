// Package pictures finds the frames of a copy in its originals by decoding all to thumbnails, which package match
// then compares. The videos are read more than once, and so must be files.
package pictures

import (
	"context"
	"slices"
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
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Copy is the video stream whose frames are sought.
type Copy struct {
	In     *container.Input
	Stream int
	Rate   stamp.Rational // that its frames are spaced by, if the user gave one
	// Stamps, if set, gives the stamps that the frames have already, which are then tried against the pictures.
	Stamps func(*track.Frame) (stamp.Stamp, bool)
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
	err := copied.list(ctx, ours.Rate, func(*track.Frame) {})
	return copied.times, err
}

// Pair reads the originals to their ends, and returns the clock of a copy of them.
func Pair(ctx context.Context, theirs []Original, ours Copy, options Options) (*Pairing, error) {
	c := comparison{sources: &originals{}, copied: &video{in: ours.In, stream: ours.Stream}, progress: options.Progress}
	for _, original := range theirs {
		if err := c.sources.add(original); err != nil {
			return nil, err
		}
	}
	if err := c.listCopy(ctx, ours); err != nil {
		return nil, c.inCopy(err)
	}
	isEmpty := func(v *video) bool { return len(v.times) == 0 }
	if slices.ContainsFunc(c.sources.videos, isEmpty) || isEmpty(c.copied) {
		return nil, errors.WithStack(decode.ErrNoDecoder)
	}

	p := &Pairing{
		sources:  c.sources,
		claims:   c.claims,
		times:    c.copied.times,
		packets:  c.copied.packets,
		follower: provenance.NewFollower(c.sources, options.Warn),
	}
	var err error
	if options.MaySample && len(theirs) == 1 && c.claimsFrameForFrame() {
		if p.pairs, err = c.compareSamples(ctx); err != nil {
			return nil, err
		}
	}
	p.Sampled = p.pairs != nil
	if !p.Sampled {
		if p.pairs, p.undecoded, err = c.compareAll(ctx); err != nil {
			return nil, err
		}
	}
	return p, nil
}

// comparison is the work on one copy.
type comparison struct {
	sources  *originals
	copied   *video
	claims   []match.Claim // nil unless the copy's stamps are tried
	progress func(done float64)
}

func (c *comparison) listCopy(ctx context.Context, ours Copy) error {
	if ours.Stamps == nil {
		return c.copied.list(ctx, ours.Rate, func(*track.Frame) {})
	}
	finder := newClaimFinder(c.sources.stamps)
	return c.copied.list(ctx, ours.Rate, func(f *track.Frame) {
		claim := noClaim
		if s, has := ours.Stamps(f); has {
			claim = finder.find(s)
		}
		c.claims = append(c.claims, claim)
	})
}

// claimsFrameForFrame reports whether no frame claims another than that of its own number. Only its own picture could
// refute one that does.
func (c *comparison) claimsFrameForFrame() bool {
	for frame, claim := range c.claims {
		if claim.Nearest != match.None && int(claim.Nearest) != frame {
			return false
		}
	}
	return true
}

// compareSamples returns nil unless samples show that the videos are the same, frame for frame.
func (c *comparison) compareSamples(ctx context.Context) ([]match.Pair, error) {
	theirs, ours, ok := chooseSamples(c.sources.videos[0], c.copied)
	if !ok {
		return nil, nil
	}
	source := &thumbnails{video: c.sources.videos[0], part: theirs}
	copied := &thumbnails{video: c.copied, part: ours}
	defer source.Close()
	defer copied.Close()
	var found []match.Pair
	err := c.decode(ctx, []*thumbnails{source}, copied, 1)
	if err == nil {
		found, err = match.Match(ctx, []match.Video{source.forMatcher()}, copied.forMatcher(), match.Options{})
	}
	if err != nil {
		return nil, errors.WithStack(context.Cause(ctx)) // any other failure shows again when all is decoded
	}
	return extendSamples(found, theirs, ours, len(c.copied.times)), nil
}

// compareAll also returns the frames of the copy that could not be decoded.
func (c *comparison) compareAll(ctx context.Context) (pairs []match.Pair, undecoded []int, err error) {
	var sources []*thumbnails
	for _, v := range c.sources.videos {
		source := &thumbnails{video: v, part: v.whole()}
		defer source.Close()
		sources = append(sources, source)
	}
	copied := &thumbnails{video: c.copied, part: c.copied.whole()}
	defer copied.Close()
	if err := c.decode(ctx, sources, copied, decodingShare); err != nil {
		return nil, nil, err
	}
	var videos []match.Video
	for _, source := range sources {
		source.video.in.Index = nil // it is read no more, and the matcher can use the memory
		videos = append(videos, source.forMatcher())
	}
	pairs, err = match.Match(ctx, videos, copied.forMatcher(), match.Options{
		Claims:   c.claims,
		AreOne:   c.sources.areOne,
		Progress: func(done float64) { c.report(decodingShare + (1-decodingShare)*done) },
	})
	if err != nil {
		return nil, nil, err
	}
	undecoded = copied.missing()
	for _, frame := range undecoded {
		pairs[frame].Confirmed = false
	}
	return pairs, undecoded, nil
}

// decode decodes the sources, one after another, beside the copy. That is the given share of the work.
func (c *comparison) decode(ctx context.Context, sources []*thumbnails, copied *thumbnails, share float64) error {
	var mutex sync.Mutex
	done := 0
	total := len(c.sources.stamps) + len(c.copied.times)
	advance := func() {
		mutex.Lock()
		defer mutex.Unlock()
		done++
		c.report(share * min(float64(done)/float64(total), 1))
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error {
		for _, source := range sources {
			if err := source.decode(ctx, advance); err != nil {
				return fault.InFile(source.video.in.Name, err)
			}
		}
		return nil
	})
	group.Go(func() error { return c.inCopy(copied.decode(ctx, advance)) })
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
