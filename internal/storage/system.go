package storage

import (
	"os"

	"github.com/pkg/errors"
)

// calls is all by which bytes reach a disk and get their name.
type calls struct {
	writeAt      func(*os.File, []byte, int64) (int, error)
	sync, close  func(*os.File) error
	rename, link func(from, to string) error
}

// system is a variable so that tests can make each call fail.
var system = calls{(*os.File).WriteAt, (*os.File).Sync, (*os.File).Close, os.Rename, os.Link}

// settle puts a file on the disk, and learns what closing it would tell.
func settle(file *os.File) error {
	if err := system.sync(file); err != nil {
		return errors.WithStack(err)
	}
	return closeCopy(file)
}

// rename moves a file. Without overwrite it uses a link, which fails if the target has appeared meanwhile.
func rename(from, to string, overwrite bool) error {
	if !overwrite {
		if system.link(from, to) == nil {
			_ = os.Remove(from) // the next run for this target tries again
			return nil
		}
		if _, err := os.Lstat(to); err == nil {
			return errors.WithStack(ErrExists)
		}
	}
	err := system.rename(from, to)
	if named := new(os.LinkError); errors.As(err, &named) { // it names a temporary file
		err = named.Err
	}
	return errors.WithStack(err)
}

// syncFolder makes a rename last. Not every file system can, and the data is safe either way.
func syncFolder(path string) {
	if folder, err := os.Open(path); err == nil {
		_ = folder.Sync()
		_ = folder.Close()
	}
}
