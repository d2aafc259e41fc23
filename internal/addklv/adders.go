package addklv

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Adders is those of one input: one for each rendition of a ladder, and otherwise one. They share their supply.
type Adders []*Adder

// New returns an Adder for the first of the chosen among the streams of an input or of each of its renditions, but none
// where the input's own KLV is kept.
func New(ctx context.Context, streams, chosen []*container.Stream, options Options) (all Adders, err error) {
	if len(chosen) == 0 {
		return nil, errors.New("it has no video to add KLV to")
	}
	keepsOwn := false
	for i, video := range chosen {
		isBeside := func(s *container.Stream) bool { return s.Rendition == video.Rendition }
		if slices.ContainsFunc(chosen[:i], isBeside) || isFastPlay(video, chosen) {
			continue
		}
		a := &Adder{video: video, followed: video, supply: fromStamps{}}
		switch hasKLV := slices.ContainsFunc(streams, a.Replaces); {
		case hasKLV && options.Existing == track.Fail:
			return nil, fault.Hint(errors.New("it already has KLV"),
				"use --existing replace, or --existing keep to add none")
		case hasKLV && options.Existing == track.Keep:
			keepsOwn = true
			continue
		case slices.ContainsFunc(chosen[i+1:], isBeside):
			options.Warn.Printf(warning.KLVLeftOut,
				"the KLV is added beside stream %d only; choose another with --stream", video.Index)
		}
		all = append(all, a)
	}
	if keepsOwn && len(all) == 0 {
		options.Warn.Tell(warning.KLVLeftOut, "it keeps the KLV that it has, and none is added")
	} else if keepsOwn {
		options.Warn.Tell(warning.KLVLeftOut, "the renditions that have KLV keep it, and none is added to them")
	}
	return all, all.setSupply(ctx, options)
}

// isFastPlay reports whether a stream is only the key frames of another that is chosen.
func isFastPlay(video *container.Stream, chosen []*container.Stream) bool {
	isWhole := func(s *container.Stream) bool { return s.Rendition == nil || !s.Rendition.IsKeyFrames }
	return !isWhole(video) && slices.ContainsFunc(chosen, isWhole)
}

func (all Adders) setSupply(ctx context.Context, options Options) error {
	var shared supply
	switch {
	case len(all) == 0 || (len(options.Names) == 0 && options.Logs == nil):
		return nil
	case options.Logs != nil:
		shared = newFromLogs(options.Logs)
	default:
		files := &fromFiles{converter: options.Converter, warn: options.Warn}
		for _, name := range options.Names {
			file, err := readFile(ctx, name, options)
			if err != nil {
				return fault.InFile(name, err)
			}
			files.add(file)
		}
		shared = files
	}
	for _, a := range all {
		a.supply = shared
	}
	return nil
}

// Of returns the Adder of a rendition, or for nil that of an input which has none. It is nil if there is none.
func (all Adders) Of(rendition *container.Rendition) *Adder {
	if i := slices.IndexFunc(all, func(a *Adder) bool { return a.video.Rendition == rendition }); i >= 0 {
		return all[i]
	}
	return nil
}

// Finish follows the last frame. It returns how many packets were added, tells of what was left out, and fails if that
// is all.
func (all Adders) Finish() (added int64, err error) {
	for _, a := range all {
		added += a.added
		if a.frames.latest == nil {
			return added, errors.New("--add-klv: its frames have no stamps; give a source of time too")
		}
	}
	if len(all) == 0 {
		return 0, nil
	}
	return added, all[0].supply.finish(all[0].frames.first)
}
