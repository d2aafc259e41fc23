package job

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
)

// ErrEmptyFolder matches storage that may not be mounted, but may as well have been emptied: other folders have files.
var ErrEmptyFolder = errors.New("a folder is empty")

// IsRemote reports whether the root is in a store elsewhere, such as a bucket, and not in the file system.
func (s *Sandbox) IsRemote() bool { return !storage.IsLocal(s.root) }

// CheckStorage tells a fault of the storage as a whole from one of a job, which may be nil. Storage that is not mounted
// looks like a folder with no files in it, so an input that is missing from such a folder is taken for that. If the
// job's submitter has seen the input, so is one that is missing from a folder with no media.
func (s *Sandbox) CheckStorage(ctx context.Context, j *Job, wasSeen bool) error {
	mayBeAbsent, err := storage.Reach(ctx, s.storageFor(j), s.root)
	if err != nil || j == nil {
		return fault.InFile(s.root, errors.WithStack(err))
	}
	settings, err := j.Settings()
	if err != nil {
		return nil // the job will be told
	}
	for i, name := range settings.Inputs(j.In) {
		path, err := s.resolve(storage.Path(name))
		if _, isInRoot := storage.Below(s.root, path); err != nil || !isInRoot {
			continue
		}
		if mayBeAbsent {
			return errors.Errorf("%s has no objects, and so not %s; is it the right root?", s.root, name)
		}
		if err := s.checkMount(path, wasSeen && i == 0 && storage.IsMediaName(name)); err != nil {
			return err
		}
	}
	return nil
}

// storageFor returns how the root is reached for a job, which may be nil.
func (s *Sandbox) storageFor(j *Job) (config storage.Config) {
	if j != nil {
		config = j.Flags.Storage()
	}
	config.S3 = storage.S3(s.withOwn(media.S3(config.S3)))
	return config
}

// withOwn adds the worker's way to its buckets to a job's settings.
func (s *Sandbox) withOwn(s3 media.S3) media.S3 {
	s3.RequesterPays = s3.RequesterPays || s.S3.RequesterPays
	s3.Unsigned = s3.Unsigned || s.S3.Unsigned
	return s3
}

func (s *Sandbox) checkMount(path string, wantsMedia bool) error {
	if _, err := os.Stat(path); s.IsRemote() || !errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	folder := filepath.Dir(path)
	for _, err := os.Stat(folder); err != nil && folder != s.root; _, err = os.Stat(folder) {
		folder = filepath.Dir(folder)
	}
	if hasFiles(folder, wantsMedia) {
		return nil
	}
	err := errors.Errorf("%s is missing, and %s has nothing like it; is it mounted?", path, folder)
	if hasFiles(s.root, wantsMedia) {
		err = fault.Mark(err, ErrEmptyFolder)
	}
	return err
}

// hasFiles reports whether there is any below a folder, other than hidden ones, or any that is media by its name.
func hasFiles(folder string, wantsMedia bool) (found bool) {
	_ = filepath.WalkDir(folder, func(path string, entry fs.DirEntry, err error) error { // it returns no error
		isFile := err == nil && !entry.IsDir() && entry.Name()[0] != '.'
		found = isFile && (!wantsMedia || storage.IsMediaName(path))
		if found {
			return fs.SkipAll
		}
		return nil
	})
	return found
}
