package bsf

import (
	"cmp"
	"context"
	"os"
	"strconv"
	"syscall"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
	"golang.org/x/sys/unix"
)

// rowFile is where mode=extract writes. The other modes have a nil one, which can be flushed and closed.
type rowFile struct {
	name string
	end  func() error
	rows *report.Rows
}

func createRows(config storage.Config, name string, format report.Format) (*rowFile, error) {
	if storage.CapabilitiesOf(name).Remote {
		object, err := storage.CreateText(context.Background(), config, name, true)
		if err != nil {
			return nil, fault.InFile(name, err)
		}
		return &rowFile{name: name, end: object.Commit, rows: report.NewRows(object, format, false)}, nil
	}
	file, err := create(name)
	if err != nil {
		return nil, fault.InFile(name, errors.WithStack(err))
	}
	info, err := file.Stat()
	isFollowed := err != nil || !info.Mode().IsRegular()
	return &rowFile{name: name, end: file.Close, rows: report.NewRows(file, format, isFollowed)}, nil
}

func create(name string) (*os.File, error) {
	if name != "-" {
		if err := storage.CheckNotInput(name, openFiles()...); err != nil {
			return nil, err
		}
		return os.Create(name)
	}
	// Go kills the process when a write to descriptor 1 meets a closed pipe, even if the host ignores SIGPIPE.
	descriptor, err := syscall.Dup(syscall.Stdout)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(descriptor), name), nil
}

// openFiles returns names for the files that the host has open to read. A filter is told nothing of them.
func openFiles() (names []string) {
	const folder = "/dev/fd/"
	entries, _ := os.ReadDir(folder) // a system without it cannot tell
	for _, entry := range entries {
		descriptor, _ := strconv.Atoi(entry.Name())
		mode, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFL, 0)
		if err == nil && mode&unix.O_ACCMODE == unix.O_RDONLY {
			names = append(names, folder+entry.Name())
		}
	}
	return names
}

func (r *rowFile) write(row media.Row) error { return fault.InFile(r.name, r.rows.Write(row)) }

func (r *rowFile) flush() error {
	if r == nil {
		return nil
	}
	return fault.InFile(r.name, r.rows.Flush())
}

func (r *rowFile) close() error {
	if r == nil {
		return nil
	}
	errFlush := r.flush()
	errEnd := r.end() // also after a failure, so that the file is closed
	return cmp.Or(errFlush, fault.InFile(r.name, errors.WithStack(errEnd)))
}
