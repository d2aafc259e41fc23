package file

import (
	"os"

	"golang.org/x/sys/unix"
)

// startWriteback has the disk begin on what a file has been given, and does not wait. Any failure shows in the sync.
func startWriteback(file *os.File) {
	if raw, err := file.SyscallConn(); err == nil {
		_ = raw.Control(func(fd uintptr) { _ = unix.SyncFileRange(int(fd), 0, 0, unix.SYNC_FILE_RANGE_WRITE) })
	}
}
