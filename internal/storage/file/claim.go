package file

import (
	"context"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

const (
	// maxWriters is how many processes may write the same output at once. It only bounds the search for a free name.
	maxWriters = 64
	// sweptSlots is how many of their names a sweep looks at. More are in use only while as many are writing.
	sweptSlots = 4
)

func temporaryName(target string, slot int) string {
	return filepath.Join(filepath.Dir(target), fmt.Sprintf("%s%d.tmp", backend.TemporaryPrefix(target), slot))
}

// claim makes the temporary file or folder for a target, and locks it for as long as it is open.
// Its name follows from the target's, so the next run finds and removes what a killed one left.
func claim(target string, create func(string) (*os.File, error)) (*os.File, error) {
	for slot := range maxWriters {
		path := temporaryName(target, slot)
		file, err := create(path)
		if errors.Is(err, fs.ErrExist) && removeAbandoned(path) {
			file, err = create(path)
		}
		switch {
		case errors.Is(err, fs.ErrExist):
		case err != nil:
			return nil, errors.WithStack(err)
		case !hold(file) || !isAt(file, path):
			_ = file.Close() // another process took it for abandoned in the instant before the lock
		default:
			return file, nil
		}
	}
	return nil, errors.Errorf("more than %d processes are writing it", maxWriters)
}

func claimFile(target string, access privacy) (*os.File, error) {
	return claim(target, func(name string) (*os.File, error) { return access.open(name, os.O_RDWR|os.O_EXCL) })
}

// ClaimFolder makes a hidden folder beside a target. If the process is killed before it has removed and closed that,
// the next claim for the target removes it.
func ClaimFolder(target string, mode fs.FileMode) (*os.File, error) {
	return claim(target, func(name string) (*os.File, error) {
		if err := os.Mkdir(name, mode); err != nil {
			return nil, err
		}
		return openFolder(name)
	})
}

func isAt(file *os.File, path string) bool {
	open, errOpen := file.Stat()
	named, errNamed := os.Lstat(path)
	return errOpen == nil && errNamed == nil && os.SameFile(open, named)
}

// blameFolder says what it is that does not exist, if that is why something could not be made.
func blameFolder(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Mark(errors.New("its folder does not exist"), fs.ErrNotExist)
	}
	return err
}

// Sweep implements [backend.Store].
func (*Backend) Sweep(_ context.Context, target string) {
	for slot := range sweptSlots {
		removeAbandoned(temporaryName(target, slot))
	}
}
