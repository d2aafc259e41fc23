package s3

import (
	"path/filepath"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
	"github.com/mispstamp/mispstamp/internal/storage/file"
)

// set is a [backend.Set] that is staged as a whole, and uploaded at its commit.
type set struct {
	staging *staging
	target  commit.Target
	main    string // its staged path
}

func (b *Backend) newSet(s *staging) (*set, error) {
	main, err := s.pathFor(s.name)
	if err != nil {
		s.remove()
		return nil, err
	}
	return &set{s, b.target(s.name, s.options), main}, nil
}

// Main implements [backend.Set].
func (s *set) Main() string { return s.main }

// Stage implements [backend.Set].
func (s *set) Stage(name string) (string, error) {
	if !Has(name) {
		return "", nil
	}
	return s.staging.pathFor(name)
}

// Unstaged implements [backend.Set]. An object has no local path.
func (*set) Unstaged(string) string { return "" }

// Salvage implements [backend.Pending]. What is staged is no recording.
func (*set) Salvage() []string { return nil }

// Abort implements [backend.Pending].
func (s *set) Abort() { s.staging.remove() }

// Commit implements [backend.Pending].
func (s *set) Commit(inspect backend.Inspect) error {
	if err := inspect.Run(s.main); err != nil {
		return err
	}
	folder := s.staging.folder.Name()
	paths, err := file.FilesBelow(folder)
	if err != nil {
		return err
	}
	files := make([]commit.File, len(paths))
	for i, path := range paths {
		files[i] = commit.File{Staged: filepath.Join(folder, path), Name: join(s.staging.top, path)}
	}
	return s.target.Commit(s.staging.ctx, files)
}
