// Package file is the backend for this machine's file system.
//
// A file is written under a temporary name, so that its own holds either what it held before or the whole of the new,
// whatever happens. A recording of a live input has its name from the start, and replaces nothing unasked. A device or
// a named pipe is written as it is.
//
// It imports no other backend.
package file

import (
	"context"
	"io"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Backend is a [backend.Store].
type Backend struct{ disk Disk }

// New returns a Backend that writes through a Disk, or with nil through the system.
func New(disk Disk) *Backend {
	if disk == nil {
		disk = System{}
	}
	return &Backend{disk}
}

// Capabilities implements [backend.Creator].
func (*Backend) Capabilities(path string) backend.Capabilities {
	info, err := os.Stat(path)
	return backend.Capabilities{Folders: true, Locks: true, Stream: err == nil && isSpecial(info)}
}

// isSpecial reports whether something is a pipe, a device or a socket.
func isSpecial(info fs.FileInfo) bool { return !info.Mode().IsRegular() && !info.IsDir() }

// Open implements [backend.Backend].
func (*Backend) Open(ctx context.Context, path string, options backend.ReadOptions) (*backend.Source, error) {
	file, err := open(ctx, path)
	if err != nil {
		return nil, err
	}
	source, err := SourceOf(file, options.Mode)
	if err != nil {
		_ = file.Close() // it was not read
		return nil, err
	}
	source.Close = func() { _ = file.Close() } // it was only read
	return source, nil
}

// open gives up when ctx ends, because opening a named pipe waits for its writer.
func open(ctx context.Context, path string) (*os.File, error) {
	type result struct {
		file *os.File
		err  error
	}
	done := make(chan result)
	go func() {
		file, err := os.Open(path)
		select {
		case done <- result{file, err}:
		case <-ctx.Done():
			_ = file.Close() // nobody waits for it
		}
	}()
	select {
	case r := <-done:
		return r.file, errors.WithStack(r.err)
	case <-ctx.Done():
		return nil, errors.WithStack(context.Cause(ctx))
	}
}

// SourceOf returns the Source for a file that is open, and does not close that.
// One that has been read from is a stream.
func SourceOf(file *os.File, mode backend.ReadMode) (*backend.Source, error) {
	if mode == backend.Text {
		return backend.StreamSource(file), nil
	}
	info, err := file.Stat()
	if err != nil {
		return nil, errors.WithStack(err)
	}
	if info.IsDir() {
		return nil, errors.WithStack(fault.ErrFolder)
	}
	position, _ := file.Seek(0, io.SeekCurrent) // a pipe has none
	if !info.Mode().IsRegular() || position != 0 {
		return backend.StreamSource(file), nil
	}
	source := backend.FileSource(file, 0, info.Size())
	source.Version = versionOf(info)
	source.Modified = info.ModTime()
	source.Info = info
	return source, nil
}

// Stat implements [backend.Backend]. It never fails: whatever is wrong shows when the file is opened.
func (*Backend) Stat(_ context.Context, path string) (backend.Version, error) {
	if info, err := os.Stat(path); err == nil {
		return versionOf(info), nil
	}
	return backend.Version{}, nil
}

func versionOf(info fs.FileInfo) backend.Version {
	return backend.Version{Size: info.Size(), Modified: info.ModTime().UnixNano()}
}

// Check implements [backend.Creator].
func (*Backend) Check(_ context.Context, path string, options backend.WriteOptions) error {
	info, err := os.Stat(path)
	if err != nil || isSpecial(info) {
		return nil
	}
	if info.IsDir() {
		return errors.WithStack(fault.ErrFolder)
	}
	if err := options.Guard.Check(path); err != nil {
		return err
	}
	takesFreeName := options.Live && options.Mode != backend.MultiFile
	if !options.Overwrite && !takesFreeName {
		return errors.WithStack(backend.ErrExists)
	}
	return nil
}

// Create implements [backend.Creator]. A symbolic link is followed, and a file that is replaced keeps its owner,
// group, mode and attributes.
func (b *Backend) Create(_ context.Context, path string, options backend.WriteOptions) (backend.Destination, error) {
	return create(b.disk, path, options)
}

func create(disk Disk, name string, options backend.WriteOptions) (backend.Destination, error) {
	if err := options.Guard.Check(name); err != nil {
		return nil, err
	}
	old, err := os.Stat(name)
	if options.Live && (err != nil || (old.Mode().IsRegular() && !options.Overwrite)) {
		return asDestination(record(disk, name, privacyOf(options.Original), options))
	}
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return asDestination(newTemporary(disk, name, nil, options))
	case err != nil:
		return nil, errors.WithStack(err)
	case old.IsDir():
		return nil, errors.WithStack(fault.ErrFolder)
	case isSpecial(old):
		return asDestination(openDevice(name))
	case !options.Overwrite:
		return nil, errors.WithStack(backend.ErrExists)
	}
	if resolved, err := filepath.EvalSymlinks(name); err == nil && isRegular(resolved) {
		name = resolved
	}
	if options.Live {
		return asDestination(recordOver(disk, name, old, options))
	}
	return asDestination(newTemporary(disk, name, old, options))
}

// asDestination keeps the nil pointer of a failure out of the interface.
func asDestination[T backend.Destination](made T, err error) (backend.Destination, error) {
	if err != nil {
		return nil, err
	}
	return made, nil
}
