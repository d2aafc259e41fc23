// Package sidefile opens the files that a run reads beside its input: a source of time, the original of a copy, or KLV
// to add. All are opened under the same rules, and closed together.
package sidefile

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/formats"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Opener opens them. What it has opened stays open until it is closed. The zero value is ready.
type Opener struct {
	Root    string // see [container.ReadOptions]
	Trust   storage.Trust
	Storage storage.Config

	watched []*container.Input // those whose warnings are told
	closers []func()
}

// Open opens a file. Its damage is only a warning, which warnings is told of.
func (o *Opener) Open(ctx context.Context, name string, warnings warn.Func) (*container.Input, error) {
	options := container.ReadOptions{Root: o.Root, Events: container.Warning(warnings)}
	access := endpoint.Access{Storage: o.Storage, Timeout: o.Storage.GiveUpAfter(), Trust: o.Trust}
	in, err := formats.Open(ctx, name, access, options)
	if err != nil {
		return nil, err
	}
	o.OnClose(in.Close)
	if warnings != nil {
		o.watched = append(o.watched, in)
	}
	return in, nil
}

// Peek opens a file for a second look, which is silent because the first tells of anything wrong with it.
// It returns nil for what can be read only once, or not at all.
func (o *Opener) Peek(ctx context.Context, name string) *container.Input {
	if !storage.IsFile(name) {
		return nil
	}
	in, _ := o.Open(ctx, name, nil)
	return in
}

// Again returns an open file for another reader, as [container.Input.Again] does.
func (o *Opener) Again(in *container.Input) *container.Input {
	again := in.Again()
	o.OnClose(again.Close)
	return again
}

// WarnOfUnread tells, once, of each file that has stalled or has changed, and so may not have been read whole.
func (o *Opener) WarnOfUnread(ctx context.Context) {
	for _, in := range o.watched {
		if in.Stream != nil && in.Stream.HasStalled() {
			warnOfStall(in, fault.ErrStalled)
		} else if change := in.LocalChange(ctx); change != endpoint.Unchanged {
			in.Events.Warn.Printf(warning.InputChanged, "%s; only what came before is used", change)
		}
	}
	o.watched = nil
}

func warnOfStall(in *container.Input, cause error) {
	in.Events.Warn.Tell(warning.InputStopped, cause.Error()+"; what came is kept")
}

// OnClose adds something that is to be closed with the files.
func (o *Opener) OnClose(closer func()) { o.closers = append(o.closers, closer) }

// Close closes all, the latest first.
func (o *Opener) Close() {
	for _, closer := range slices.Backward(o.closers) {
		closer()
	}
	o.closers = nil
}

// Spool reads a pipe to its end, so that it can then be read like a file. It leaves a file or a live input as it is.
func Spool(in *container.Input) error {
	if !in.IsPipe() || in.Live {
		return nil
	}
	err := in.Spool()
	if errors.Is(err, storage.ErrStopped) {
		warnOfStall(in, err)
		return nil
	}
	return err
}
