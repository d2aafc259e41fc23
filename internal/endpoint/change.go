package endpoint

import (
	"context"
	"io/fs"
	"os"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Change is what has become of an input since it was opened. The zero value is no change.
type Change uint8

// The changes.
const (
	Unchanged Change = iota
	Grown
	Shrunk
	Modified // it has the same size, and has been written to
	Replaced // its name is another file's, or none's
)

// String returns what is to be said of the input.
func (c Change) String() string {
	return [...]string{
		Unchanged: "it has not changed",
		Grown:     "it has grown during the run",
		Shrunk:    "it has shrunk during the run",
		Modified:  "it has been written to during the run",
		Replaced:  "it has been replaced or removed during the run",
	}[c]
}

// watch tells what has become of one file.
type watch func(context.Context) (Change, error)

// Change looks at the input again, also after it is closed. Only a file or an object can be found changed: a download
// fails by itself if it is not all of one version, and a stream has no versions.
func (in *Input) Change(ctx context.Context) (Change, error) {
	if in.watch == nil {
		return Unchanged, nil
	}
	return in.watch(ctx)
}

// LocalChange is Change for a run that only reads. It asks no server: an object is read in one version or not at all,
// and what becomes of it later loses nothing.
func (in *Input) LocalChange(ctx context.Context) Change {
	if in.Can.Remote {
		return Unchanged
	}
	change, _ := in.Change(ctx) // what has been read is good, even if the file can no longer be looked at
	return change
}

// watchOf returns the watch of an input that has just been opened from a backend, or nil.
func watchOf(in *Input, from backend.Backend, source *backend.Source) watch {
	opened, name := source.Info, in.Name
	switch {
	case in.Can.Remote:
		return watchObject(from, name, source.Version)
	case opened == nil:
		return nil
	case in.Can.Folders:
		return watchFile(opened, func() (fs.FileInfo, error) { return os.Stat(name) })
	case in.Reader == nil:
		return watchFile(opened, os.Stdin.Stat)
	}
	if file, ok := in.Reader.(*os.File); ok {
		return watchFile(opened, file.Stat)
	}
	return nil
}

func watchFile(opened fs.FileInfo, stat func() (fs.FileInfo, error)) watch {
	return func(context.Context) (Change, error) {
		now, err := stat()
		switch {
		case errors.Is(err, fs.ErrNotExist):
			return Replaced, nil
		case err != nil:
			return Unchanged, errors.WithStack(err)
		case !os.SameFile(opened, now):
			return Replaced, nil
		case now.Size() > opened.Size():
			return Grown, nil
		case now.Size() < opened.Size():
			return Shrunk, nil
		case !now.ModTime().Equal(opened.ModTime()):
			return Modified, nil
		}
		return Unchanged, nil
	}
}

// watchObject is for a store in which a file can only be replaced as a whole.
func watchObject(store backend.Backend, name string, opened backend.Version) watch {
	return func(ctx context.Context) (Change, error) {
		now, err := store.Stat(ctx, name)
		if err != nil || (now.ETag == opened.ETag && now.Size == opened.Size) {
			return Unchanged, err
		}
		return Replaced, nil
	}
}
