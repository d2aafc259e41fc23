package source

import (
	"context"
	"io"
	"sync"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"
)

// byPictures returns the clock of a copy whose frames are found in the source by decoding both.
func (s *Source) byPictures(ctx context.Context, other *otherVideo, stream *container.Stream) (*Pairing, error) {
	source, copied := &footage{in: other.in, stream: other.stream.Index}, &footage{in: s.input.Input, stream: stream.Index}
	defer source.thumbnails.Close()
	defer copied.thumbnails.Close()
	other.frames.Reader = source.noteEntries(other.frames.Reader)
	p := &Pairing{follower: follower{warn: s.settings.Warn}}
	for {
		original, err := other.next()
		if errors.Is(err, io.EOF) {
			break
		} else if err != nil {
			return nil, err
		}
		source.add(&original.Frame)
		p.originals.add(&original)
	}
	if err := s.inInput(copied.list(ctx, s.settings.Rate)); err != nil {
		return nil, err
	}
	if len(source.times) == 0 || len(copied.times) == 0 {
		return nil, errors.WithStack(libav.ErrNoDecoder)
	}
	var err error
	if theirs, ours, ok := chooseSamples(source, copied); ok && s.settings.Match == MatchAuto {
		p.pairs, err = s.confirmSamples(ctx, source, copied, theirs, ours)
	}
	if p.Sampled = p.pairs != nil; !p.Sampled && err == nil {
		const decoding = 0.9 // of the work
		if err = s.decodeBoth(ctx, source, copied, source.whole(), copied.whole(), decoding); err == nil {
			source.in.Index = nil // it is read no more, and the matcher can use the memory
			p.pairs, err = match.Match(ctx, source.video(nil), copied.video(nil), func(done float64) { s.progress(decoding + (1-decoding)*done) })
		}
	}
	p.times, p.packets, p.sourceTimes, p.follower.between = copied.times, copied.packets, source.times, p.originals.between
	return p, err
}

// inInput makes an error that of the input, and not of the source's file.
func (s *Source) inInput(err error) error {
	return fault.InFile(storage.Label(s.input.Name, "standard input"), err)
}

func (s *Source) progress(done float64) {
	if s.settings.Progress != nil {
		s.settings.Progress(done)
	}
}

// decodeBoth decodes the videos side by side, as the given share of the work.
func (s *Source) decodeBoth(ctx context.Context, source, copied *footage, theirs, ours []stretch, share float64) error {
	var turn sync.Mutex
	done := 0
	advance := func() {
		turn.Lock()
		defer turn.Unlock()
		done++
		s.progress(share * min(float64(done)/float64(len(source.times)+len(copied.times)), 1))
	}
	group, ctx := errgroup.WithContext(ctx)
	group.Go(func() error { return fault.InFile(source.in.Name, source.decode(ctx, theirs, advance)) })
	group.Go(func() error { return s.inInput(copied.decode(ctx, ours, advance)) })
	return errors.WithStack(group.Wait())
}

// confirmSamples pairs the frames one to one if the samples show that, beyond doubt. Otherwise it returns nil.
func (s *Source) confirmSamples(ctx context.Context, source, copied *footage, theirs, ours sample) ([]match.Pair, error) {
	var found []match.Pair
	err := s.decodeBoth(ctx, source, copied, theirs.stretches, ours.stretches, 1)
	if err == nil {
		found, err = match.Match(ctx, source.video(theirs.frames), copied.video(ours.frames), func(float64) {})
	}
	if err != nil {
		return nil, errors.WithStack(context.Cause(ctx)) // any other shows again when all is decoded
	}
	pairs, anyConfirmed := make([]match.Pair, len(copied.times)), false
	for i, frame := range ours.frames {
		if found[i].Source == match.None || found[i].Doubt > 0 || theirs.frames[found[i].Source] != frame {
			return nil, nil
		}
		pairs[frame].Confirmed, anyConfirmed = found[i].Confirmed, anyConfirmed || found[i].Confirmed
	}
	for frame := range pairs {
		pairs[frame].Source = int32(frame)
	}
	if !anyConfirmed {
		return nil, nil
	}
	return pairs, nil
}
