package endpoint

import (
	"context"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/pkg/errors"
	"golang.org/x/sys/unix"

	"github.com/mispstamp/mispstamp/internal/retry"
)

// zfsMagic is not among the kernel's own.
const zfsMagic = 0x2FC12FC1

// leasingFileSystems refuse a lease only because of a writer. NFS and SMB also do if their server has granted none.
var leasingFileSystems = []int64{
	unix.EXT4_SUPER_MAGIC, unix.XFS_SUPER_MAGIC, unix.BTRFS_SUPER_MAGIC, unix.F2FS_SUPER_MAGIC, zfsMagic,
	unix.TMPFS_MAGIC, unix.OVERLAYFS_SUPER_MAGIC, unix.MSDOS_SUPER_MAGIC, unix.EXFAT_SUPER_MAGIC,
}

// A process that has been forked keeps its parent's files open until it starts its program, so a writer counts only if
// it is still there after a few tries.
const leaseTries, leasePause = 4, 20 * time.Millisecond

var errCannotTell = errors.New("the lease tells nothing of other writers")

// hasWriter asks for a read lease, which the kernel refuses while a file is open for writing (fcntl(2)). Only the
// file's owner and root may ask. A writer in this process does not count: a program knows what it does with its own.
func hasWriter(path string) bool {
	file, err := os.OpenFile(path, os.O_RDONLY|unix.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	var system unix.Statfs_t
	if unix.Fstatfs(int(file.Fd()), &system) != nil || !slices.Contains(leasingFileSystems, system.Type) {
		return false
	}
	whileOthersWrite := func(failure retry.Failure) (time.Duration, error) {
		switch {
		case !errors.Is(failure.Err, unix.EAGAIN) || isWrittenHere(file):
			return 0, errCannotTell
		case failure.Tries == leaseTries:
			return 0, failure.Err
		}
		return leasePause, nil
	}
	err = retry.Do(context.Background(), whileOthersWrite, func() error { return tryLease(file) })
	return errors.Is(err, unix.EAGAIN)
}

// tryLease gives a lease back at once, because it would hold up a program that opens the file for writing.
func tryLease(file *os.File) error {
	if _, err := unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_RDLCK); err != nil {
		return errors.WithStack(err)
	}
	_, _ = unix.FcntlInt(file.Fd(), unix.F_SETLEASE, unix.F_UNLCK) // closing the file ends it too
	return nil
}

// isWrittenHere reports whether this process has a file open for writing.
func isWrittenHere(file *os.File) bool {
	const folder = "/proc/self/fd/"
	info, err := file.Stat()
	if err != nil {
		return false
	}
	entries, _ := os.ReadDir(folder) // without it, the writer is taken for another's
	return slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		descriptor, _ := strconv.Atoi(entry.Name())
		mode, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFL, 0)
		if err != nil || mode&unix.O_ACCMODE == unix.O_RDONLY {
			return false
		}
		other, err := os.Stat(folder + entry.Name())
		return err == nil && os.SameFile(info, other)
	})
}
