package storage

import (
	"os"
	"path/filepath"
	"slices"

	"github.com/pkg/errors"
)

// Set is an output of many files, such as a playlist and its segments, that are not in their folder yet.
type Set struct {
	staging   *os.File
	target    string
	overwrite bool
}

// CreateSet begins the output whose main file, or pattern of files, is path.
func CreateSet(path string, overwrite bool) (*Set, error) {
	if _, err := os.Lstat(path); err == nil && !overwrite {
		return nil, errors.WithStack(ErrExists)
	}
	staging, err := claim(path, func(name string) (*os.File, error) {
		if err := os.Mkdir(name, 0o777); err != nil {
			return nil, err
		}
		return os.Open(name)
	})
	if err != nil {
		return nil, err
	}
	return &Set{staging: staging, target: path, overwrite: overwrite}, nil
}

// Name returns the path under which to write the main file. The others go beside it.
func (s *Set) Name() string { return filepath.Join(s.staging.Name(), filepath.Base(s.target)) }

// Commit moves the files into place, the main one last. It moves none if one would replace a file unasked.
func (s *Set) Commit() error {
	names, err := s.staging.Readdirnames(0)
	if err != nil {
		return errors.WithStack(err)
	}
	if main := slices.Index(names, filepath.Base(s.target)); main >= 0 {
		names[main], names[len(names)-1] = names[len(names)-1], names[main]
	}
	from, to := s.staging.Name(), filepath.Dir(s.target)
	for _, name := range names {
		if _, err := os.Lstat(filepath.Join(to, name)); err == nil && !s.overwrite {
			return errors.Wrap(ErrExists, name)
		}
		if err := syncFile(filepath.Join(from, name)); err != nil {
			return err
		}
	}
	for _, name := range names {
		if err := rename(filepath.Join(from, name), filepath.Join(to, name), true); err != nil {
			return err
		}
	}
	syncFolder(to)
	return nil
}

// Discard removes whatever has not been committed.
func (s *Set) Discard() {
	_ = os.RemoveAll(s.staging.Name()) // the next run for this target tries again
	_ = s.staging.Close()
}

func syncFile(path string) error {
	file, err := os.Open(path)
	if err != nil {
		return errors.WithStack(err)
	}
	defer file.Close()
	return errors.WithStack(file.Sync())
}
