package endpoint

import (
	"cmp"
	"context"
	"path/filepath"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// This file has what a muxer does to the files that are in a store already: a recording has no commit to see to them.

// storeOf returns the store that has a file which a muxer has named, and its name there. The store is nil for a URL.
func (o *Output) storeOf(url string) (_ backend.Store, name string) {
	name, isPath := pathOf(url)
	if isPath {
		return o.to.network.backends.Local(), name
	}
	if storage.IsLocal(name) { // it has a protocol of FFmpeg's
		return nil, name
	}
	store, _ := o.to.network.backends.For(name).(backend.Store)
	return store, name
}

// removePart deletes an old segment. A failure is no reason to end a recording, and is told once.
func (o *Output) removePart(ctx context.Context, store backend.Store, name string) {
	err := o.to.options.Guard.Check(name)
	if err == nil {
		err = store.RemovePart(ctx, name, o.to.options)
	}
	if err != nil && o.keepsSegments.CompareAndSwap(false, true) {
		o.Warn.Printf(warning.SegmentKept, "the old segment %s could not be deleted, and others may stay too: %v",
			ShortName(name), err)
	}
}

// checkLivePart refuses a segment of a recording that would replace one of another presentation.
func (o *Output) checkLivePart(ctx context.Context, url string) error {
	// With these the muxer has playlists beside the main one, and those of its last run could not be told from others.
	hasOtherLists := strings.Contains(o.Name, "%v") || o.Options["hls_playlist"] != ""
	store, name := o.storeOf(strings.TrimSuffix(strings.TrimPrefix(url, "crypto:"), ".tmp"))
	if !o.Live || o.Referee == nil || hasOtherLists || store == nil || backend.IsDocumentName(name) {
		return nil
	}
	if storage.IsLocal(name) != storage.IsLocal(o.Name) || (o.to.can.Remote && !o.Overwrite) { // its server refuses
		return nil
	}
	if old, err := store.Stat(ctx, name); err != nil || old == (backend.Version{}) {
		return err
	}
	main := o.Name
	if storage.IsLocal(main) {
		var errMain, errName error
		main, errMain = filepath.Abs(main)
		name, errName = filepath.Abs(name)
		if err := cmp.Or(errMain, errName); err != nil {
			return errors.WithStack(err)
		}
	}
	names := []string{name}
	_, err := o.Referee(ctx, backend.Change{Store: store, Main: main, Names: names, Replaced: names, Root: o.Root})
	return err
}

// unheard takes the empty body of a request that has been dealt with.
type unheard struct{}

func (unheard) Write(data []byte) (int, error) { return len(data), nil }
func (unheard) Close() error                   { return nil }
