package file

import (
	"context"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
)

// set is a [backend.Set] whose files wait in hidden folders beside their places.
type set struct {
	ctx    context.Context
	disk   Disk
	target commit.Target
	stages []stage // the first is the main file's
}

// stage is a hidden folder beside a file, or a pattern of files, in which that and its neighbours are written.
type stage struct {
	folder *os.File
	target string // absolute
	top    string // the folder that it stands for: the target's, or one above that
}

func (s stage) path() string {
	rest, _ := filepath.Rel(s.top, s.target) // it is below
	return filepath.Join(s.folder.Name(), rest)
}

// CreateSet implements [backend.Store].
func (b *Backend) CreateSet(ctx context.Context, main string, options backend.WriteOptions) (backend.Set, error) {
	if options.Live {
		return newLiveSet(main)
	}
	s, err := b.newSet(ctx, main, options)
	if err != nil {
		return nil, err
	}
	return s, nil
}

func (b *Backend) newSet(ctx context.Context, main string, options backend.WriteOptions) (*set, error) {
	target, err := b.target(main, options)
	if err != nil {
		return nil, err
	}
	s := &set{ctx: ctx, disk: b.disk, target: target}
	_, err = s.add(main)
	return s, err
}

func (s *set) add(path string) (string, error) {
	target, err := absolute(path)
	if err != nil {
		return "", err
	}
	folder, err := ClaimFolder(path, 0o777)
	if err != nil {
		return "", blameFolder(err)
	}
	added := stage{folder, target, filepath.Dir(target)}
	s.stages = append(s.stages, added)
	return added.path(), nil
}

// Main implements [backend.Set].
func (s *set) Main() string { return s.stages[0].path() }

// Stage implements [backend.Set]. It cannot stage a device, or a file in a folder that is a pattern itself.
func (s *set) Stage(path string) (string, error) {
	info, err := os.Stat(path)
	if !isDir(filepath.Dir(path)) || (err == nil && !info.Mode().IsRegular()) {
		return "", nil
	}
	return s.add(path)
}

// Unstaged implements [backend.Set].
func (s *set) Unstaged(path string) string {
	if filepath.Dir(path) != filepath.Dir(s.Main()) {
		return ""
	}
	return filepath.Join(filepath.Dir(s.target.Main), filepath.Base(path))
}

// Commit implements [backend.Pending].
func (s *set) Commit(inspect backend.Inspect) error {
	setExactTime(s.Main()) // not later, since whoever inspects it may note its time
	if err := inspect.Run(s.Main()); err != nil {
		return err
	}
	var files []commit.File
	for _, stage := range s.stages {
		paths, err := FilesBelow(stage.folder.Name())
		if err != nil {
			return err
		}
		own := make([]commit.File, len(paths))
		for i, path := range paths {
			own[i] = commit.File{Staged: filepath.Join(stage.folder.Name(), path), Name: filepath.Join(stage.top, path)}
		}
		if err := s.syncAll(stage, own); err != nil {
			return err
		}
		files = append(files, own...)
	}
	if err := checkNotRecording(s.target.Main); err != nil {
		return err
	}
	return s.target.Commit(s.ctx, files)
}

// manyFiles is from how many on one sync of a whole file system takes the place of one for each. That also waits for
// what other programs have written, which is not worth it for a few.
const manyFiles = 100

func (s *set) syncAll(in stage, files []commit.File) error {
	if len(files) >= manyFiles {
		if err := s.disk.SyncAll(in.folder); !errors.Is(err, backend.ErrUnsuited) {
			return errors.WithStack(err)
		}
	}
	return commit.Each(files, s.sync)
}

func (s *set) sync(f commit.File) error {
	file, err := os.OpenFile(f.Staged, syncMode, 0)
	if err != nil {
		return errors.WithStack(err)
	}
	defer file.Close()
	return errors.WithStack(s.disk.Sync(file))
}

// Salvage implements [backend.Pending]. A set that waits for a commit is no recording.
func (*set) Salvage() []string { return nil }

// Abort implements [backend.Pending].
func (s *set) Abort() {
	for _, stage := range s.stages {
		_ = os.RemoveAll(stage.folder.Name()) // the next run for this target tries again
		_ = stage.folder.Close()
	}
	s.stages = nil
}
