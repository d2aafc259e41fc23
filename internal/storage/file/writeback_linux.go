package file

import (
	"os"

	"golang.org/x/sys/unix"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// syncFileSystem is for those that are known to do all that fsync does. FUSE, for one, does not.
func syncFileSystem(folder *os.File) error {
	var status unix.Statfs_t
	if unix.Fstatfs(int(folder.Fd()), &status) != nil {
		return backend.ErrUnsuited
	}
	switch uint32(status.Type) {
	case unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.TMPFS_MAGIC:
		return unix.Syncfs(int(folder.Fd()))
	}
	return backend.ErrUnsuited
}

// startWriteback has the disk begin on what a file has been given, and does not wait. Any failure shows in the sync.
func startWriteback(file *os.File) {
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SyncFileRange(int(fd), 0, 0, unix.SYNC_FILE_RANGE_WRITE) })
	}
}
