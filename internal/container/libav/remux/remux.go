// Package remux copies an input to an output of any container, through libavformat. It joins the parts, and decides
// what may be lost:
//
//  1. The preview reads ahead, for what a header needs and only packets tell.
//  2. The plan says what becomes of each stream, and refuses what would be lost.
//  3. Packets go from the demuxer to the router, and on through the chain that package stage describes.
//  4. Unless its muxer is trusted, each file is read back.
//
// It may import all the other packages below libav.
package remux

import (
	"context"
	"io"
	"runtime"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/demux"
	"github.com/mispstamp/mispstamp/internal/container/libav/mux"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/storage"
)

type writer struct {
	source  *container.Input
	demuxer *demux.Demuxer
	out     *container.Output
}

// NewWriter opens the input, but not yet the output.
func NewWriter(ctx context.Context, source *container.Input, out *container.Output) (container.Writer, error) {
	source.JoinsPIDs = true
	demuxer, err := demux.Open(ctx, source, demux.ForRemuxing)
	if err != nil {
		return nil, err
	}
	return &writer{source: source, demuxer: demuxer, out: out}, nil
}

// Write implements [container.Writer].
func (w *writer) Write(ctx context.Context, editor container.Editor) error {
	if err := editor.Begin(ctx, w.demuxer); err != nil {
		return err
	}
	target, err := mux.NewTarget(w.out, w.demuxer.Source())
	if err != nil {
		return err
	}
	if err := checkLadder(w.demuxer.IsLadder(), &target); err != nil {
		return err
	}
	clocks := ctx
	if w.out.Live {
		clocks = context.WithoutCancel(ctx) // what they read must last until the frames that are held have their stamps
		// C's allocator has a heap for each thread, and over days each would grow to what the muxer needs at its most.
		runtime.LockOSThread()
		defer runtime.UnlockOSThread()
	}
	trial, err := mux.NewTrial(ctx, &target)
	if err != nil {
		return err
	}
	defer trial.Free()

	packets := newPreview(w.demuxer, &target)
	defer packets.free()
	if err := packets.readAhead(); err != nil {
		return err
	}
	losses := &losses{input: w.demuxer, found: &w.source.Losses, target: &target, warn: w.source.Events.Warn}
	plan := &plan{input: w.demuxer, target: &target, losses: losses, warn: losses.warn, timedKLV: packets.timedKLV}
	if err := plan.decide(clocks, editor, trial); err != nil {
		return err
	}
	files := &fileOpener{ctx: ctx, demuxer: w.demuxer, plan: plan, target: target, warn: losses.warn}
	stamper, err := newChain(plan, files)
	if err != nil {
		return err
	}
	chain := &router{demuxer: w.demuxer, editor: editor, plan: plan, losses: losses, next: stamper}
	defer chain.Free()

	stopped, err := copyPackets(packets, chain)
	if err == nil {
		err = chain.endInput()
	}
	if err != nil {
		if w.out.Live {
			_ = chain.Flush(stage.Failure) // the first failure is the one to tell of
		}
		return err
	}
	if err := chain.Flush(stage.End); err != nil {
		return err
	}
	return stopped
}

// newChain returns the stages that last for the whole input. Unless the output is cut into files, it opens that.
func newChain(plan *plan, files *fileOpener) (*stage.Stamper, error) {
	next, err := files.newStage()
	if err != nil {
		return nil, err
	}
	if plan.additions != nil {
		next = stage.NewAdder(plan.additions, plan.added, next)
	}
	if plan.target.Output.Live {
		next = stage.NewBacklog(next)
	}
	stamper := stage.NewStamper(plan.target.NeedsTimestamps, next)
	for _, r := range plan.routes {
		if r.injector != nil {
			stamper.Add(r.stream, r.injector)
		}
	}
	return stamper, nil
}

// copyPackets runs to the end of the input. If that was no natural end, it says why.
func copyPackets(from packetReader, to stage.Stage) (stopped, err error) {
	empty := astiav.AllocPacket()
	defer empty.Free()
	for err == nil {
		p, end := from.ReadPacket(empty)
		switch {
		case end == nil:
			err = to.Write(p)
		case errors.Is(end, storage.ErrOutage):
			err = to.Flush(stage.Outage)
		case errors.Is(end, io.EOF):
			return nil, nil
		case storage.Ended(end):
			return end, nil
		default:
			err = end
		}
		empty.Unref()
	}
	return nil, err
}
