package file

import (
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// batch is a [backend.Batch]. A temporary file must stay open, because its lock is all that tells it from one that a
// killed run has left. These wait, closed, in one hidden folder beside the first, whose lock stands for them all.
type batch struct {
	name  string
	set   set // its one stage is that folder
	moves []move
}

// NewBatch implements [backend.Batcher].
func (b *Backend) NewBatch(name string) backend.Batch {
	return &batch{name: filepath.Base(name), set: set{disk: b.disk}}
}

// Take implements [backend.Batch]. It cannot take a device, or a file on another file system than the first.
func (b *batch) Take(file backend.Pending) (bool, error) {
	t, ok := file.(*temporary)
	if !ok {
		return false, nil
	}
	if len(b.set.stages) == 0 {
		b.set.options = t.options
		if _, err := b.set.add(filepath.Join(filepath.Dir(t.target), b.name)); err != nil {
			return false, err
		}
	}
	waiting := filepath.Join(b.set.stages[0].folder.Name(), strconv.Itoa(len(b.moves)))
	err := t.moveTo(waiting, true)
	if errors.Is(err, syscall.EXDEV) {
		return false, nil
	}
	if err != nil {
		return false, err
	}
	b.moves = append(b.moves, move{from: waiting, to: t.target, mustBeNew: !t.options.Overwrite})
	return true, nil
}

// Commit implements [backend.Pending]. There is no one file to inspect.
func (b *batch) Commit(backend.Inspect) error {
	for i := range b.moves {
		if err := b.prepare(&b.moves[i]); err != nil {
			return fault.InFile(b.moves[i].to, err)
		}
	}
	folders := map[string]bool{}
	for i, m := range b.moves {
		if err := m.do(b.set.disk); err != nil {
			return fault.InFile(m.to, b.set.undo(b.moves[:i+1], err))
		}
		folders[filepath.Dir(m.to)] = true
	}
	for folder := range folders {
		syncFolder(folder)
	}
	b.moves = nil
	return nil
}

// prepare refuses to replace what may not be, and finds a place for the old file until all are committed.
func (b *batch) prepare(m *move) error {
	if err := b.set.options.Guard.Check(m.to); err != nil { // the input may have named it since
		return err
	}
	old, err := os.Lstat(m.to)
	switch {
	case err != nil: // there is none, or the move will tell
	case old.IsDir():
		return errors.WithStack(fault.ErrFolder)
	case m.mustBeNew:
		return errors.WithStack(backend.ErrExists)
	default:
		m.old = m.from + ".old"
	}
	return nil
}

// Salvage implements [backend.Pending].
func (b *batch) Salvage() (names []string) {
	for _, m := range b.moves {
		name, err := moveToPartial(m.to, func(to string) error { return rename(b.set.disk, m.from, to, false) })
		if err == nil {
			names = append(names, name)
		}
	}
	b.moves = nil
	return names
}

// Abort implements [backend.Pending].
func (b *batch) Abort() { b.set.Abort() }
