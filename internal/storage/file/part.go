package file

import (
	"cmp"
	"context"
	"io"
	"os"
	"path/filepath"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// coarseClock is how far behind the present the system's clock for files may be: two ticks of a kernel at 100 Hz.
const coarseClock = 20 * time.Millisecond

// CreatePart implements [backend.Backend]. The file is written under its own name.
func (b *Backend) CreatePart(_ context.Context, path string, options backend.WriteOptions) (io.WriteCloser, error) {
	old, err := os.Stat(path)
	exists := err == nil
	if exists && !old.Mode().IsRegular() {
		return nil, backend.ErrUnsuited
	}
	if err := options.Guard.Check(path); err != nil {
		return nil, err
	}
	isOfEarlierRun := exists && old.ModTime().Before(options.Began.Add(-coarseClock))
	if isOfEarlierRun && options.Live && !options.Overwrite && filepath.Ext(path) != ".tmp" {
		return nil, errors.WithStack(backend.ErrExists)
	}
	if options.Live && backend.IsDocumentName(path) { // a player may read it at any moment
		made, err := create(b.disk, path, backend.WriteOptions{Overwrite: true, Original: options.Original})
		if err != nil {
			return nil, err
		}
		return backend.Part{Destination: made}, nil
	}
	file, err := privacyOf(options.Original).open(path, os.O_WRONLY|os.O_TRUNC)
	if err != nil {
		return nil, errors.WithStack(err)
	}
	return &part{writer{disk: b.disk, file: file}, options.Live}, nil
}

// RemovePart implements [backend.Store].
func (*Backend) RemovePart(ctx context.Context, path string, options backend.WriteOptions) error {
	if err := checkInside(options.Root, filepath.Dir(path)); err != nil {
		return err
	}
	return place{}.Remove(ctx, path)
}

type part struct {
	writer
	isLive bool // no commit will sync it
}

// Close implements [io.Closer].
func (p *part) Close() error {
	var errSync error
	if p.isLive {
		errSync = p.disk.Sync(p.file)
	}
	errClose := p.disk.Close(p.file)
	return errors.WithStack(cmp.Or(errSync, errClose))
}
