package endpoint

import (
	"context"
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// This file has what one of FFmpeg's muxers needs of an output: its name, and the files that it opens by itself, such
// as a playlist and its segments.

// WriteMode is how a muxer writes.
type WriteMode = backend.WriteMode

// The modes.
const (
	Sequential = backend.Sequential // it goes back only to its head, and within its index
	Seekable   = backend.Seekable   // it goes back anywhere, or reads what it has written
	MultiFile  = backend.MultiFile  // it opens files by itself
)

// CanSeek reports whether a muxer may go back in the output. A recording in a remote store is never staged.
func (o *Output) CanSeek(mode WriteMode) bool {
	return !o.IsStream() && (!o.to.can.Remote || !o.Live || mode == Sequential)
}

// TakesBytes reports whether [Output.Open] serves a muxer as well as FFmpeg's protocols, of which some have packets of
// their own, or can seek.
func (o *Output) TakesBytes() bool { return o.to.takesBytes }

// ProtocolDefaults returns the options for the output's protocol that the user may override.
func (o *Output) ProtocolDefaults() shim.Options {
	return live.WriteDefaults(o.Address(), o.Link, o.to.timeouts, o.Options)
}

// Watchdog returns one for the calls of a muxer. It times them only if FFmpeg itself speaks to the receiver.
func (o *Output) Watchdog(ctx context.Context) *live.Watchdog {
	if o.TakesBytes() {
		return live.NewWatchdog(ctx, live.Timeouts{})
	}
	return live.NewWatchdog(ctx, o.to.timeouts)
}

// Watch returns a Watch for a muxer, and the options for the protocols that FFmpeg speaks for it.
func (o *Output) Watch(ctx context.Context) (*shim.Watch, shim.Options, error) {
	watch, err := o.to.network.tls.Watch(ctx, nil)
	return watch, o.to.network.options(nil), err
}

// URL creates the output for a muxer, and returns its name for FFmpeg.
func (o *Output) URL(mode WriteMode) (string, error) {
	var local string
	store, isInStore := o.to.creator.(backend.Store)
	switch {
	case o.Writer != nil:
		return borrowedURL(o.Name), nil
	case o.Name == "-":
		return "pipe:1", nil
	case !isInStore:
		return live.Escape(o.Name), nil
	case mode == MultiFile:
		set, err := store.CreateSet(o.to.ctx, o.Name, o.to.writeOptions(mode, nil))
		if err != nil {
			return "", err
		}
		o.pending = set
		local = set.Main()
	default:
		if err := createFile(o, mode); err != nil {
			return "", err
		}
		local = o.TemporaryFile()
	}
	switch {
	case local != "":
		return fileURL(local), nil
	case o.to.can.Remote:
		return o.Name, nil
	}
	return fileURL(o.Name), nil
}

// TemporaryFile returns the local file that holds the output until it is committed, or "".
func (o *Output) TemporaryFile() string {
	if file, ok := o.pending.(backend.Destination); ok {
		return file.Temporary()
	}
	return ""
}

// Stage returns the name under which a muxer is to write a file, or a pattern of files, that an option names, so that
// they come into place with the rest. One that cannot keeps its own.
func (o *Output) Stage(name string) (string, error) {
	set, isSet := o.pending.(backend.Set)
	path, isPath := pathOf(name)
	if !isSet || (!isPath && !o.to.can.Remote) {
		return name, nil
	}
	staged, err := set.Stage(path)
	if staged == "" || err != nil {
		return name, fault.InFile(path, err)
	}
	return fileURL(staged), nil
}

// Unstaged returns the place that a file in the hidden folder of the output will have, and any other name as it is.
func (o *Output) Unstaged(name string) string {
	if set, ok := o.pending.(backend.Set); ok {
		path, _ := pathOf(name)
		if final := set.Unstaged(path); final != "" {
			return fileURL(final)
		}
	}
	return name
}

// OpenPart opens what a muxer asks to write, or returns nil to leave that to FFmpeg.
func (o *Output) OpenPart(ctx context.Context, r *shim.Request) (io.WriteCloser, error) {
	if store, name := o.storeOf(r.URL); store != nil && r.Options["method"] == "DELETE" {
		o.removePart(ctx, store, name)
		return unheard{}, nil
	}
	if err := o.checkLivePart(ctx, r.URL); err != nil {
		return nil, err
	}
	options := o.to.writeOptions(MultiFile, r.Options)
	name, isPath := pathOf(r.URL)
	var to backend.Backend
	if isPath {
		to = o.to.network.backends.Local()
	} else if !storage.IsLocal(name) {
		to = o.to.network.writerFor(name, options)
	}
	if to != nil {
		part, err := to.CreatePart(ctx, name, options)
		if !errors.Is(err, backend.ErrUnsuited) {
			return part, err
		}
	}
	r.Add = options.Options
	return nil, nil
}
