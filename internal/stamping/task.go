// Package stamping sets up the Injectors of one run, for the command, the Go API and the filter alike.
//
// A [Task] is what is to be done to the frames: [Insertion], [Strip] or [Repair]. Whoever reads the input shows it to
// the Task, and asks it for the options of each video stream's Injector.
package stamping

import (
	"context"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/repair"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Task is what is to be done to the frames of one input. Its methods are called in this order.
type Task interface {
	// Prepare is shown the input before it has a reader, and may read a pipe to its end.
	Prepare(context.Context, *container.Input) error
	// Begin is shown its streams.
	Begin(context.Context, source.Input) error
	// Options returns what a video stream's Injector needs. What that reads stops when the context ends.
	Options(context.Context, *container.Stream) (track.Options, error)
	// SharesTimeline reports whether the streams that have options count from one first frame in each program.
	SharesTimeline() bool
	// Succeed says that a stream's frames go on from those of another, which has stopped.
	Succeed(next, old *container.Stream)
	// Metadata takes each packet of KLV or ancillary data.
	Metadata(container.Packet)
	// EndOfInput is called before the Injectors are flushed.
	EndOfInput()
	// Check fails if the run was to no purpose, given how many frames now have a stamp.
	Check(stamped int64) error
	// Finish warns of what is in doubt.
	Finish() Result
}

// Result is what a Task has to tell beside the counts of its Injectors.
type Result struct {
	Record  string // see [source.Clock.Record]
	Repairs repair.Counts
}

// frameByFrame has the methods of a Task that needs nothing but the frames.
type frameByFrame struct{}

func (frameByFrame) Prepare(context.Context, *container.Input) error { return nil }
func (frameByFrame) Begin(context.Context, source.Input) error       { return nil }
func (frameByFrame) SharesTimeline() bool                            { return true }
func (frameByFrame) Succeed(_, _ *container.Stream)                  {}
func (frameByFrame) Metadata(container.Packet)                       {}
func (frameByFrame) EndOfInput()                                     {}
