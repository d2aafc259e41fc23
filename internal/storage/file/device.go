package file

import (
	"os"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// device is a device or a named pipe, which is written as it is.
type device struct {
	backend.Direct
	file *os.File
}

func openDevice(path string) (*device, error) {
	file, err := os.OpenFile(path, os.O_WRONLY, 0)
	return &device{file: file}, errors.WithStack(err)
}

// Write implements [io.Writer].
func (d *device) Write(data []byte) (int, error) { return d.file.Write(data) }

// Commit implements [backend.Pending].
func (d *device) Commit(backend.Inspect) error { return errors.WithStack(d.file.Close()) }

// Abort implements [backend.Pending].
func (d *device) Abort() {
	_ = d.file.Close() // it is closed already, or has failed
}
