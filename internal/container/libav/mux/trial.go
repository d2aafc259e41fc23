package mux

import (
	"context"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
)

// Trial asks a muxer which streams it takes, by having it write headers that are thrown away. Free it after use.
type Trial struct {
	target *Target
	watch  *shim.Watch
}

// NewTrial returns one for a target. It already refuses what is wrong with the output's options for the network.
func NewTrial(ctx context.Context, target *Target) (*Trial, error) {
	watch, _, err := target.Output.Watch(context.WithoutCancel(ctx)) // nothing here blocks
	if err != nil {
		return nil, err
	}
	return &Trial{target: target, watch: watch}, nil
}

// Try returns why the muxer does not take these streams together, or nil.
func (t *Trial) Try(source av.Source, streams []*av.OutputStream) error {
	inner := &t.target.Inner
	if !muxers.Exists(inner.Name) || muxers.WritesOwnFiles(inner.Name) {
		return nil
	}
	h := header{t.target, source}
	out, err := h.newContext(inner.Name, "", withoutEvents(streams))
	if err != nil {
		return err
	}
	defer out.Free()
	t.watch.Attach(out)
	options, err := t.target.Output.Options.Over(h.defaults(inner, nil))
	if err != nil {
		return err
	}
	defer options.Free()
	return t.watch.Explain(shim.TryHeader(out, options))
}

// Free releases the Trial.
func (t *Trial) Free() { t.watch.Free() }
