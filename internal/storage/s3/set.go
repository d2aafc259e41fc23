package s3

import (
	"cmp"
	"context"
	"crypto/rand"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// set is a [backend.Set] that is staged as a whole, and uploaded at its commit.
//
// Each part says in its metadata whose it is, so that those of a run that was killed before its main file can be told
// from other objects, and replaced unasked.
type set struct {
	staging *staging
	main    string // its staged path
}

func newSet(s *staging) (backend.Set, error) {
	main, err := s.pathFor(s.name)
	if err != nil {
		s.remove()
		return nil, err
	}
	return &set{s, main}, nil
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

// member is one file of a set.
type member struct {
	path      string // from the staging folder
	name      string
	overwrite bool
	metadata  func() string
}

// Commit implements [backend.Pending].
func (s *set) Commit(inspect backend.Inspect) error {
	if err := inspect.Run(s.main); err != nil {
		return err
	}
	members, err := s.members()
	if err != nil {
		return err
	}
	owner := "part of " + backend.TemporaryPrefix(s.staging.name)
	mark := owner + rand.Text()
	for i := range members {
		if err := s.prepare(&members[i], owner, mark); err != nil {
			return err
		}
	}
	for i, m := range members {
		path := filepath.Join(s.staging.folder.Name(), m.path)
		if err := s.staging.send(path, m.name, m.overwrite, m.metadata); err != nil {
			s.withdraw(members[:i], mark)
			return err
		}
	}
	return nil
}

// members returns what a muxer has staged: segments, then playlists, and the main file last.
func (s *set) members() (members []member, err error) {
	main := s.staging.name
	err = fs.WalkDir(os.DirFS(s.staging.folder.Name()), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			members = append(members, member{path: path, name: join(s.staging.top, path)})
		}
		return err
	})
	rank := func(m member) int {
		switch {
		case m.name == main:
			return 2
		case !backend.IsSegmentName(m.name):
			return 1
		}
		return 0
	}
	slices.SortStableFunc(members, func(a, b member) int { return cmp.Compare(rank(a), rank(b)) })
	return members, errors.WithStack(err)
}

// prepare refuses to replace what may not be, and settles how a member is sent.
func (s *set) prepare(m *member, owner, mark string) error {
	options := s.staging.options
	if err := options.Guard.Check(m.name); err != nil {
		return err
	}
	old, err := stat(s.staging.ctx, s.staging.client, m.name)
	if err != nil {
		return err
	}
	m.overwrite = options.Overwrite
	m.metadata = options.Metadata
	if m.name != s.staging.name {
		m.overwrite = m.overwrite || strings.HasPrefix(old.Metadata, owner)
		m.metadata = func() string { return mark }
	}
	if old.ETag != "" && !m.overwrite {
		return errors.Wrap(backend.ErrExists, m.path)
	}
	return nil
}

// withdraw removes the parts of an output that has failed, unless a main file lists them, or another run has sent
// them since.
func (s *set) withdraw(sent []member, mark string) {
	ctx := context.WithoutCancel(s.staging.ctx)
	client := s.staging.client
	if main, err := stat(ctx, client, s.staging.name); err != nil || main.ETag != "" {
		return
	}
	for _, m := range sent {
		now, err := client.Stat(ctx, m.name)
		if err != nil && !isUnseen(err) {
			return
		}
		if now.Metadata == mark {
			client.Withdraw(ctx, m.name, now)
		}
	}
}
