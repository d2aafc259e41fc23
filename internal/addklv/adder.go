// Package addklv puts KLV beside the frames of a video that is being copied: the packets of another file, each at the
// frame whose stamp is nearest to its time, or a packet made of each stamp.
package addklv

import (
	"context"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/sidefile"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Options says what to add.
type Options struct {
	Names          []string // of the files, or none for a packet made of each stamp
	Sources        []string // the files that are read as the source of time too, which tells of any damage
	Logs           Logs     // if it is set, in the place of either
	Existing       track.Existing
	IgnoreChecksum bool
	Converter      stamp.Converter

	Files *sidefile.Opener
	Warn  warn.Func
}

// Adder is a [container.Additions].
type Adder struct {
	video    *container.Stream
	followed *container.Stream // that, or the stream that has taken its place
	supply   supply
	frames   timeline
	added    int64 // packets
}

func readFile(ctx context.Context, file string, options Options) (*fromFile, error) {
	name := fault.MaskName(file)
	var damage warn.Func
	if !slices.Contains(options.Sources, file) {
		damage = options.Warn.InFile(name)
	}
	in, err := options.Files.Open(ctx, file, damage)
	if err != nil {
		return nil, err
	}
	log := &packetLog{ignoreChecksum: options.IgnoreChecksum}
	options.Files.OnClose(log.close)
	if err := log.read(ctx, in); err != nil {
		return nil, err
	}
	return &fromFile{log: log, name: name}, nil
}

// Video implements [container.Additions].
func (a *Adder) Video() *container.Stream { return a.video }

// Asynchronous implements [container.Additions].
func (a *Adder) Asynchronous() []bool { return a.supply.asynchronous() }

// Replaces implements [container.Additions].
func (a *Adder) Replaces(s *container.Stream) bool {
	return s.Kind == container.KLV && s.SharesClock(a.video)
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
	a.added += int64(len(all))
	return all, nil
}
