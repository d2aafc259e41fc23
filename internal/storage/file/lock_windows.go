package file

import (
	"io/fs"
	"os"

	"golang.org/x/sys/windows"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// syncMode is what a file must be opened for, to be put on the disk.
const syncMode = os.O_RDWR

const shareAll = windows.FILE_SHARE_READ | windows.FILE_SHARE_WRITE | windows.FILE_SHARE_DELETE

func createFile(path string, access, share, creation uint32) (*os.File, error) {
	name, err := windows.UTF16PtrFromString(path)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	handle, err := windows.CreateFile(name, access, share, nil, creation, windows.FILE_FLAG_BACKUP_SEMANTICS, 0)
	if err != nil {
		return nil, &fs.PathError{Op: "open", Path: path, Err: err}
	}
	return os.NewFile(uintptr(handle), path), nil
}

// openShared makes a file that can be renamed and removed while it is open, as one of [os.OpenFile] cannot.
func openShared(path string, flags int) (*os.File, error) {
	creation := uint32(windows.CREATE_ALWAYS)
	if flags&os.O_EXCL != 0 {
		creation = windows.CREATE_NEW
	}
	return createFile(path, windows.GENERIC_READ|windows.GENERIC_WRITE, shareAll, creation)
}

func openFolder(path string) (*os.File, error) {
	return createFile(path, windows.GENERIC_READ, shareAll, windows.OPEN_EXISTING)
}

// hold has nothing to do: that a file is open shows by itself.
func hold(*os.File) bool { return true }

func removeAbandoned(path string) bool {
	file, err := createFile(path, windows.GENERIC_READ, 0, windows.OPEN_EXISTING)
	return err == nil && file.Close() == nil && os.RemoveAll(path) == nil
}

// closeCopy has nothing to learn: Windows tells all when a file is flushed.
func closeCopy(Disk, *os.File) error { return nil }

func idOf(path string, _ fs.FileInfo) (id backend.ID, ok bool) {
	file := os.Stdin
	if path != "-" {
		var err error
		file, err = createFile(path, 0, shareAll, windows.OPEN_EXISTING)
		if err != nil {
			return id, false
		}
		defer file.Close()
	}
	var info windows.ByHandleFileInformation
	err := windows.GetFileInformationByHandle(windows.Handle(file.Fd()), &info)
	id.Device = uint64(info.VolumeSerialNumber)
	id.Inode = uint64(info.FileIndexHigh)<<32 | uint64(info.FileIndexLow)
	return id, err == nil
}
