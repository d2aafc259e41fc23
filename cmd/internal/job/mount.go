package job

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// ErrEmptyFolder matches storage that may not be mounted, but may as well have been emptied: other folders have files.
var ErrEmptyFolder = errors.New("a folder is empty")

// IsInBucket reports whether the root is.
func (s *Sandbox) IsInBucket() bool { return storage.IsObject(s.root) }

// CheckStorage tells a fault of the storage as a whole from one of a job. Storage that is not mounted looks like a
// folder with no files in it, so an input that is missing from such a folder is taken for that. The job may be nil.
func (s *Sandbox) CheckStorage(ctx context.Context, j *Job) error {
	if s.IsInBucket() {
		return fault.InFile(s.root, storage.CheckFolder(ctx, s.root))
	} else if _, err := os.Stat(s.root); err != nil || j == nil {
		return fault.InFile(s.root, errors.WithStack(err))
	}
	settings, err := j.Settings()
	if err != nil {
		return nil // the job will be told
	}
	for _, name := range settings.Inputs(j.In) {
		path, err := s.resolve(storage.Path(name))
		if _, missing := os.Stat(path); err != nil || !filepath.IsAbs(path) || !errors.Is(missing, fs.ErrNotExist) {
			continue
		}
		folder := filepath.Dir(path)
		for folder != s.root && !storage.IsFolder(ctx, folder) {
			folder = filepath.Dir(folder)
		}
		if hasFiles(folder) {
			continue
		}
		err = errors.Errorf("%s has no files, and so not %s; is it mounted?", folder, name)
		if hasFiles(s.root) {
			err = fault.Mark(err, ErrEmptyFolder)
		}
		return err
	}
	return nil
}

// hasFiles reports whether there is any below a folder, other than hidden ones.
func hasFiles(folder string) (found bool) {
	_ = filepath.WalkDir(folder, func(_ string, entry fs.DirEntry, err error) error { // it returns no error
		if found = err == nil && !entry.IsDir() && entry.Name()[0] != '.'; found {
			return fs.SkipAll
		}
		return nil
	})
	return found
}
