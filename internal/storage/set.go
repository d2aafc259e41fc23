package storage

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// set is an output of many files, such as a playlist and its segments, that are not in their folders yet.
type set struct {
	rules
	stages []stage // the first is the main file's
	kept   bool    // the stages hold old files that could not be put back
}

// stage is a hidden folder beside a file, or a pattern of files, in which that and its neighbours are written.
type stage struct {
	folder *os.File
	target string
}

// add returns the path under which to write a file or a pattern of files.
func (s *set) add(path string) (string, error) {
	folder, err := claimFolder(path, 0o777)
	if err != nil {
		return "", blameFolder(err)
	}
	s.stages = append(s.stages, stage{folder, path})
	return filepath.Join(folder.Name(), filepath.Base(path)), nil
}

// claimFolder is [claim] for a folder.
func claimFolder(target string, mode fs.FileMode) (*os.File, error) {
	return claim(target, func(name string) (*os.File, error) {
		if err := os.Mkdir(name, mode); err != nil {
			return nil, err
		}
		return openFolder(name)
	})
}

// move is one file's way into place.
type move struct {
	from, to string
	old      string // where what it replaces is kept meanwhile, or ""
}

// commit moves the files into place, the main one last. If one cannot be, the old ones are put back.
func (s *set) commit() error {
	moves, err := s.plan()
	if err != nil {
		return err
	}
	for i, m := range moves {
		if err := m.do(); err != nil {
			return s.undo(moves[:i+1], err)
		}
	}
	for _, stage := range s.stages {
		syncFolder(filepath.Dir(stage.target))
	}
	return nil
}

func (s *set) plan() (moves []move, err error) {
	for _, stage := range s.stages {
		names, err := stage.folder.Readdirnames(0)
		if err != nil {
			return nil, errors.WithStack(err)
		}
		slices.Sort(names)
		for _, name := range names {
			m := move{from: filepath.Join(stage.folder.Name(), name), to: filepath.Join(filepath.Dir(stage.target), name)}
			if _, err := os.Lstat(m.to); err == nil {
				m.old = filepath.Join(stage.folder.Name(), ".old-"+strconv.Itoa(len(moves)))
			}
			if err := s.prepare(m); err != nil {
				return nil, err
			}
			moves = append(moves, m)
		}
	}
	if main := slices.IndexFunc(moves, func(m move) bool { return m.to == filepath.Clean(s.stages[0].target) }); main >= 0 {
		moves = append(slices.Concat(moves[:main], moves[main+1:]), moves[main])
	}
	return moves, nil
}

// prepare refuses to replace what may not be, and puts a new file on the disk.
func (s *set) prepare(m move) error {
	if err := s.spare(m.to); err != nil {
		return err
	}
	if m.old != "" && !s.overwrite {
		return errors.Wrap(ErrExists, filepath.Base(m.to))
	}
	file, err := os.OpenFile(m.from, syncMode, 0)
	if err != nil {
		return errors.WithStack(err)
	}
	defer file.Close()
	switch old, err := os.Stat(m.to); {
	case err != nil:
	case old.IsDir():
		return fault.InFile(m.to, errors.WithStack(fault.ErrFolder))
	default:
		s.inherit(file, m.to, old)
	}
	return errors.WithStack(system.sync(file))
}

func (m move) do() error {
	if m.old != "" && system.link(m.to, m.old) != nil { // a link leaves no moment in which the name is missing
		if err := rename(m.to, m.old, true); err != nil {
			return err
		}
	}
	return rename(m.from, m.to, true)
}

// undo takes back moves, of which the last has failed.
func (s *set) undo(moves []move, failure error) error {
	var stuck error
	for i, m := range slices.Backward(moves) {
		switch _, err := os.Lstat(m.old); {
		case m.old != "" && err == nil:
			stuck = cmp.Or(stuck, rename(m.old, m.to, true))
		case m.old == "" && i < len(moves)-1:
			_ = os.RemoveAll(m.to) // it has replaced nothing
		}
	}
	if s.kept = stuck != nil; s.kept {
		return fault.Hint(failure, "old files that could not be put back are in "+s.stages[0].folder.Name()+" until the next run")
	}
	return failure
}

// discard removes whatever has not been committed.
func (s *set) discard() {
	for _, stage := range s.stages {
		if !s.kept {
			_ = os.RemoveAll(stage.folder.Name()) // the next run for this target tries again
		}
		_ = stage.folder.Close()
	}
}
