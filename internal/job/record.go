package job

import (
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"syscall"

	"github.com/pkg/errors"
	"golang.org/x/sys/unix"
)

// A finished output carries a record of how it was made, in an extended attribute that is set before the output gets
// its name. So no kill leaves one without the other, and no list of what is done has to be shared between machines.
// On a file system without extended attributes, the record is a hidden file beside the output.

const (
	attribute = "user.mispstamp"
	maxRecord = 1024
)

// identity is what tells that a file has changed.
type identity struct {
	Size     int64 `json:"size"`
	Modified int64 `json:"modified"` // in nanoseconds
}

func identify(path string) (id identity) {
	if info, err := os.Stat(path); err == nil {
		id = identity{info.Size(), info.ModTime().UnixNano()}
	}
	return id
}

type record struct {
	Version int      `json:"version"`
	Name    string   `json:"name"`   // a digest of the input's name
	Job     string   `json:"job"`    // of the operation and its options
	Input   identity `json:"input"`  // when the job began
	Others  string   `json:"others"` // of the identities of the other files that it read
	Output  identity `json:"output"`
	Frames  int64    `json:"frames"`
	Stamped int64    `json:"stamped"`
}

func sidecar(output string) string {
	sum := sha256.Sum256([]byte(filepath.Base(output)))
	return filepath.Join(filepath.Dir(output), fmt.Sprintf(".mispstamp-%x.json", sum[:8]))
}

// readRecord returns the record of an output, if it has one and has not changed since.
func readRecord(output string) (r record, ok bool) {
	data := make([]byte, maxRecord)
	n, err := unix.Getxattr(output, attribute, data)
	if err != nil {
		file, err := os.OpenFile(sidecar(output), os.O_RDONLY|syscall.O_NOFOLLOW|syscall.O_NONBLOCK, 0)
		if err != nil {
			return r, false
		}
		defer file.Close()
		n, _ = io.ReadFull(file, data) // it is shorter than that, and one that cannot be read is none
	}
	return r, json.Unmarshal(data[:n], &r) == nil && r.Version == Version && r.Output == identify(output)
}

// write gives the record to the temporary file that is about to become the output.
func (r record) write(temporary, output string) error {
	r.Output = identify(temporary)
	data, _ := json.Marshal(r) // it has nothing that cannot be encoded
	if unix.Setxattr(temporary, attribute, data, 0) == nil {
		return nil
	}
	_ = os.Remove(sidecar(output)) // if that fails, so does the next line
	file, err := os.OpenFile(sidecar(output), os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err != nil {
		return errors.WithStack(err)
	}
	if _, err := file.Write(data); err != nil {
		_ = file.Close()
		return errors.WithStack(err)
	}
	return errors.WithStack(file.Close())
}
