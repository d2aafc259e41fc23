package file

import (
	"cmp"
	"context"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// set is a [backend.Set] whose files wait in hidden folders beside their places.
type set struct {
	disk     Disk
	options  backend.WriteOptions
	stages   []stage // the first is the main file's
	holdsOld bool    // the stages hold old files that could not be put back
}

// stage is a hidden folder beside a file, or a pattern of files, in which that and its neighbours are written.
type stage struct {
	folder *os.File
	target string
	top    string // the folder that it stands for: the target's, or one above that
}

func (s stage) path() string {
	rest, _ := filepath.Rel(s.top, s.target) // it is below
	return filepath.Join(s.folder.Name(), rest)
}

// CreateSet implements [backend.Store].
func (b *Backend) CreateSet(_ context.Context, main string, options backend.WriteOptions) (backend.Set, error) {
	if options.Live { // players read a live playlist while it grows
		return backend.Direct{}, nil
	}
	s := &set{disk: b.disk, options: options}
	if _, err := s.add(main); err != nil {
		return nil, err
	}
	return s, nil
}

func (s *set) add(path string) (string, error) {
	folder, err := ClaimFolder(path, 0o777)
	if err != nil {
		return "", blameFolder(err)
	}
	added := stage{folder, path, filepath.Dir(path)}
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
	return filepath.Join(filepath.Dir(s.stages[0].target), filepath.Base(path))
}

// move is one file's way into place.
type move struct {
	from, to string
	old      string // where what it replaces is kept meanwhile, or ""

	mustBeNew bool // it fails if the name is taken by then
}

// Commit implements [backend.Pending]. If one file cannot be moved into place, the old ones are put back.
func (s *set) Commit(inspect backend.Inspect) error {
	if err := inspect.Run(s.Main()); err != nil {
		return err
	}
	moves, err := s.plan()
	if err != nil {
		return err
	}
	for i, m := range moves {
		if err := m.do(s.disk); err != nil {
			return s.undo(moves[:i+1], err)
		}
	}
	for _, stage := range s.stages {
		syncFolder(filepath.Dir(stage.target))
	}
	return nil
}

// plan returns the moves, with the main file's last.
func (s *set) plan() (moves []move, err error) {
	for _, stage := range s.stages {
		names, err := FilesBelow(stage.folder.Name())
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			m := move{
				from: filepath.Join(stage.folder.Name(), name),
				to:   filepath.Join(stage.top, name),
			}
			if _, err := os.Lstat(m.to); err == nil {
				m.old = filepath.Join(stage.folder.Name(), ".old-"+strconv.Itoa(len(moves)))
			}
			if err := s.prepare(m); err != nil {
				return nil, err
			}
			moves = append(moves, m)
		}
	}
	isMain := func(m move) bool { return m.to == filepath.Clean(s.stages[0].target) }
	if main := slices.IndexFunc(moves, isMain); main >= 0 {
		moves = append(slices.Concat(moves[:main], moves[main+1:]), moves[main])
	}
	return moves, nil
}

// prepare refuses to replace what may not be, and puts a new file on the disk.
func (s *set) prepare(m move) error {
	if err := s.options.Guard.Check(m.to); err != nil {
		return err
	}
	if m.old != "" && !s.options.Overwrite {
		return errors.Wrap(backend.ErrExists, filepath.Base(m.to))
	}
	file, err := os.OpenFile(m.from, syncMode, 0)
	if err != nil {
		return errors.WithStack(err)
	}
	defer file.Close()
	if old, err := os.Stat(m.to); err == nil {
		if old.IsDir() {
			return fault.InFile(m.to, errors.WithStack(fault.ErrFolder))
		}
		inheritOrWarn(file, m.to, old, s.options.Warn)
	}
	return errors.WithStack(s.disk.Sync(file))
}

func (m move) do(disk Disk) error {
	if err := os.MkdirAll(filepath.Dir(m.to), 0o777); err != nil {
		return errors.WithStack(err)
	}
	if m.old != "" && disk.Link(m.to, m.old) != nil { // a link leaves no moment in which the name is missing
		if err := rename(disk, m.to, m.old, true); err != nil {
			return err
		}
	}
	return rename(disk, m.from, m.to, !m.mustBeNew)
}

// undo takes back moves, of which the last has failed.
func (s *set) undo(moves []move, failure error) error {
	var stuck error
	for i, m := range slices.Backward(moves) {
		switch _, err := os.Lstat(m.old); {
		case m.old != "" && err == nil:
			errBack := rename(s.disk, m.old, m.to, true)
			stuck = cmp.Or(stuck, errBack)
		case m.old == "" && i < len(moves)-1:
			_ = os.RemoveAll(m.to) // it has replaced nothing
		}
	}
	if stuck == nil {
		return failure
	}
	s.holdsOld = true
	folder := s.stages[0].folder.Name()
	return fault.Hint(failure, "old files that could not be put back are in "+folder+" until the next run")
}

// Salvage implements [backend.Pending]. A set that waits for a commit is no recording.
func (*set) Salvage() []string { return nil }

// Abort implements [backend.Pending].
func (s *set) Abort() {
	for _, stage := range s.stages {
		if !s.holdsOld {
			_ = os.RemoveAll(stage.folder.Name()) // the next run for this target tries again
		}
		_ = stage.folder.Close()
	}
	s.stages = nil
}
