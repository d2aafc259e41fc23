//go:build unix

package file

import (
	"io/fs"
	"os"
	"syscall"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// syncMode is what a file must be opened for, to be put on the disk.
const syncMode = os.O_RDONLY

func openFolder(path string) (*os.File, error) { return os.Open(path) }

func lock(file *os.File) error { return syscall.Flock(int(file.Fd()), syscall.LOCK_EX|syscall.LOCK_NB) }

// hold shows others that a temporary file is in use, unless one of them has been quicker.
// It counts as held on a file system that has no locks.
func hold(file *os.File) bool { return !errors.Is(lock(file), syscall.EWOULDBLOCK) }

func removeAbandoned(path string) bool {
	// Over NFS only a writer can lock a file, and a folder cannot be opened for writing.
	file, err := os.OpenFile(path, os.O_RDWR|syscall.O_NOFOLLOW, 0)
	if errors.Is(err, syscall.EISDIR) {
		file, err = os.Open(path)
	}
	if err != nil {
		return false
	}
	defer file.Close()
	return lock(file) == nil && isAt(file, path) && os.RemoveAll(path) == nil
}

// closeCopy learns what closing a file would tell. It stays open, and so keeps its lock.
func closeCopy(disk Disk, file *os.File) error {
	descriptor, err := syscall.Dup(int(file.Fd()))
	if err != nil {
		return errors.WithStack(err)
	}
	return errors.WithStack(disk.Close(os.NewFile(uintptr(descriptor), file.Name())))
}

func idOf(_ string, info fs.FileInfo) (backend.ID, bool) {
	status, ok := info.Sys().(*syscall.Stat_t)
	return backend.ID{Device: status.Dev, Inode: status.Ino}, ok
}
