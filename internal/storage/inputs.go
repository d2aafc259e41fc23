package storage

import (
	"path/filepath"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Inputs is files that are read, and that no output may replace, under whatever name. It is safe for concurrent use.
// The zero value has none.
type Inputs struct{ files sync.Map }

func identify(name string) (id backend.ID, isFile bool) {
	return storeOf(Path(name)).Identify(Path(name))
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

// Check refuses an output that is one of them. It is a [backend.Guard].
func (in *Inputs) Check(output string) error {
	if id, ok := identify(output); ok && output != "-" {
		if _, isInput := in.files.Load(id); isInput {
			return errWouldLose(output, "an input")
		}
	}
	return nil
}

// CheckNotInput refuses an output of text that is one of the given inputs. It also refuses one that is media by its
// name, because a playlist among them may list that.
func CheckNotInput(output string, inputs ...string) error {
	if !IsFile(output) {
		return nil
	}
	var all Inputs
	all.Add(inputs...)
	if err := all.Check(output); err != nil {
		return err
	}
	if IsSegmentName(output) || filepath.Ext(output) == ".m3u8" || filepath.Ext(output) == ".mpd" {
		return errWouldLose(output, "media")
	}
	return nil
}

func errWouldLose(output, what string) error {
	err := errors.Errorf("it is %s, and would be lost; give the output another name", what)
	return fault.Usage(fault.InFile(output, err))
}
