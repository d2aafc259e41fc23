package file

import (
	"os"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Disk is all the calls by which bytes reach a disk and get their name, so that a test can make each of them fail.
type Disk interface {
	WriteAt(file *os.File, data []byte, offset int64) (int, error)
	Sync(file *os.File) error
	// SyncAll syncs the file system of a folder, and tells of any failure since that was opened. The error is
	// [backend.ErrUnsuited] if it cannot.
	SyncAll(folder *os.File) error
	Close(file *os.File) error
	Rename(from, to string) error
	Link(from, to string) error
}

// System is the real [Disk].
type System struct{}

// WriteAt implements [Disk].
func (System) WriteAt(file *os.File, data []byte, offset int64) (int, error) {
	return file.WriteAt(data, offset)
}

// Sync implements [Disk].
func (System) Sync(file *os.File) error { return file.Sync() }

// SyncAll implements [Disk].
func (System) SyncAll(folder *os.File) error { return syncFileSystem(folder) }

// Close implements [Disk].
func (System) Close(file *os.File) error { return file.Close() }

// Rename implements [Disk].
func (System) Rename(from, to string) error { return os.Rename(from, to) }

// Link implements [Disk].
func (System) Link(from, to string) error { return os.Link(from, to) }

// persist puts a file on the disk, and learns what closing it would tell.
func persist(disk Disk, file *os.File) error {
	if err := disk.Sync(file); err != nil {
		return errors.WithStack(err)
	}
	return closeCopy(disk, file)
}

// rename moves a file. Without overwrite it uses a link, which fails if the target has appeared meanwhile.
func rename(disk Disk, from, to string, overwrite bool) error {
	if !overwrite {
		if disk.Link(from, to) == nil {
			_ = os.Remove(from) // the next run for this target tries again
			return nil
		}
		if _, err := os.Lstat(to); err == nil {
			return errors.WithStack(backend.ErrExists)
		}
	}
	err := disk.Rename(from, to)
	if named := new(os.LinkError); errors.As(err, &named) { // it names a temporary file
		err = named.Err
	}
	return errors.WithStack(err)
}

// moveToPartial has move give a file the first of the partial names for a target that is free, and returns that.
func moveToPartial(target string, move func(to string) error) (string, error) {
	for n := 0; ; n++ {
		name := backend.Partial(target, n)
		if err := move(name); !errors.Is(err, backend.ErrExists) {
			return name, err
		}
	}
}

// syncFolder makes a rename last. Not every file system can, and the data is safe either way.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}
