package storage

import (
	"os"
	"path/filepath"
	"sync"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Inputs is files that are read, and that no output may replace, under whatever name. The zero value has none.
type Inputs struct{ files sync.Map }

type fileID struct {
	device, inode uint64
	object        string
}

func identify(name string) (id fileID, ok bool) {
	if IsObject(name) {
		return fileID{object: name}, true
	}
	info, err := os.Stat(Path(name))
	if name == "-" {
		info, err = os.Stdin.Stat()
	}
	if err != nil || !info.Mode().IsRegular() {
		return id, false
	}
	return idOf(Path(name), info)
}

// IsSame reports whether an input and an output are one file.
func IsSame(input, output string) bool {
	a, ok := identify(input)
	b, _ := identify(output)
	return ok && a == b && output != "-"
}

// Add adds those of the names that are files.
func (in *Inputs) Add(names ...string) {
	for _, name := range names {
		if id, ok := identify(name); ok {
			in.files.Store(id, nil)
		}
	}
}

// Check refuses an output that is one of them.
func (in *Inputs) Check(output string) error {
	if id, ok := identify(output); ok && output != "-" {
		if _, isInput := in.files.Load(id); isInput {
			return fault.Usage(fault.InFile(output, errors.New("it is an input, and would be lost; give the output another name")))
		}
	}
	return nil
}

// CheckNotInput refuses an output of text that is one of the given inputs. It also refuses one that is media by its name,
// because a playlist among them may list that.
func CheckNotInput(output string, inputs ...string) error {
	if !IsFile(output) {
		return nil
	}
	var all Inputs
	all.Add(inputs...)
	isMedia := IsSegmentName(output) || filepath.Ext(output) == ".m3u8" || filepath.Ext(output) == ".mpd"
	if err := all.Check(output); err != nil || !isMedia {
		return err
	}
	return fault.Usage(fault.InFile(output, errors.New("it is media, and would be lost; give the output another name")))
}
