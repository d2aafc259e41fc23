// Package addklv puts KLV beside the frames of a video that is being copied: the packets of another file, each at the
// frame whose stamp is nearest to its time, or a packet made of each stamp.
package addklv

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Options says what to add.
type Options struct {
	File           string // or "" for a packet made of each stamp
	FileIsSource   bool   // it is read as the source of time too, which tells of any damage
	Existing       track.Existing
	IgnoreChecksum bool
	Converter      stamp.Converter

	Files *sidefile.Opener
	Warn  warn.Func
}

// Adder is a [container.Additions].
type Adder struct {
	// Added counts the packets so far.
	Added int64

	video    *container.Stream
	followed *container.Stream // that, or the stream that has taken its place
	supply   supply
	frames   timeline
}

// New returns the Adder for the first of the chosen among an input's streams, or nil if the input's own KLV is kept.
func New(ctx context.Context, streams, chosen []*container.Stream, options Options) (*Adder, error) {
	if len(chosen) == 0 {
		return nil, errors.New("it has no video to add KLV to")
	}
	video := chosen[0]
	a := &Adder{video: video, followed: video, supply: fromStamps{}}
	switch hasKLV := slices.ContainsFunc(streams, a.Replaces); {
	case hasKLV && options.Existing == track.Fail:
		return nil, fault.Hint(errors.New("it already has KLV"),
			"use --existing replace, or --existing keep to add none")
	case hasKLV && options.Existing == track.Keep:
		options.Warn.Tell(warning.KLVLeftOut, "it keeps the KLV that it has, and none is added")
		return nil, nil
	case len(chosen) > 1:
		options.Warn.Printf(warning.KLVLeftOut,
			"the KLV is added beside stream %d only; choose another with --stream", video.Index)
	}
	if options.File == "" {
		return a, nil
	}
	file, err := readFile(ctx, options)
	if err != nil {
		return nil, fault.InFile(options.File, err)
	}
	a.supply = file
	return a, nil
}

func readFile(ctx context.Context, options Options) (*fromFile, error) {
	name := fault.MaskName(options.File)
	var damage warn.Func
	if !options.FileIsSource {
		damage = options.Warn.InFile(name)
	}
	in, err := options.Files.Open(ctx, options.File, damage)
	if err != nil {
		return nil, err
	}
	log := &packetLog{ignoreChecksum: options.IgnoreChecksum}
	options.Files.OnClose(log.close)
	if err := log.read(ctx, in); err != nil {
		return nil, err
	}
	return &fromFile{log: log, name: name, converter: options.Converter, warn: options.Warn}, nil
}

// Video implements [container.Additions].
func (a *Adder) Video() *container.Stream { return a.video }

// Asynchronous implements [container.Additions].
func (a *Adder) Asynchronous() []bool { return a.supply.asynchronous() }

// Replaces implements [container.Additions].
func (a *Adder) Replaces(s *container.Stream) bool {
	return s.Kind == container.KLV && s.Program == a.video.Program
}

// Attach has a stream's Injector show it the stamps.
func (a *Adder) Attach(stream *container.Stream, options *track.Options) {
	options.Lag = a.supply.needsNextFrame()
	watch := options.Watch
	options.Watch = func(f *track.Frame, s stamp.Stamp) {
		if watch != nil {
			watch(f, s)
		}
		if stream == a.followed && !f.Discard {
			a.frames.add(f, s)
		}
	}
}

// Succeed says that a stream's frames go on from those of another.
func (a *Adder) Succeed(next, old *container.Stream) {
	if old == a.followed {
		a.followed = next
	}
}

// Before implements [container.Additions]. Asynchronous KLV goes just before its frame. Synchronous KLV must be in the
// order of its times, and so waits for every frame that is shown before its own.
func (a *Adder) Before(video *container.Stream, packet int64) (all []container.Added, err error) {
	if video != a.followed {
		return nil, nil
	}
	waiting := a.frames.waiting
	if i := slices.IndexFunc(waiting, func(f *frame) bool { return f.packet == packet }); i >= 0 {
		waiting[i].close(waiting[i].length / 2)
		if all, err = a.supply.appendPackets(all, waiting[i], true); err != nil {
			return nil, err
		}
	}
	for len(waiting) > 0 && waiting[0].packet <= packet {
		if all, err = a.supply.appendPackets(all, waiting[0], false); err != nil {
			return nil, err
		}
		waiting = waiting[1:]
	}
	a.frames.waiting = waiting
	a.Added += int64(len(all))
	return all, nil
}

// Finish follows the last frame. It tells of what was left out, and fails if that is all.
func (a *Adder) Finish() error {
	if a.frames.latest == nil {
		return errors.New("--add-klv: its frames have no stamps; give a source of time too")
	}
	return a.supply.finish(a.frames.first)
}
