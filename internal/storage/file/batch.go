package file

import (
	"cmp"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"syscall"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// batch is a [backend.Batch]. A temporary file must stay open, because its lock is all that tells it from one that a
// killed run has left. These wait, closed, in one hidden folder beside the first, whose lock stands for them all.
type batch struct {
	name     string
	disk     Disk
	guard    backend.Guard
	folder   *os.File // nil until it has taken a file
	moves    []move
	holdsOld bool // the folder holds old files that could not be put back
}

// move is one file's way into place.
type move struct {
	from, to string
	old      string // where what it replaces is kept meanwhile, or ""

	mustBeNew bool // it fails if the name is taken by then
}

// NewBatch implements [backend.Batcher].
func (b *Backend) NewBatch(name string) backend.Batch {
	return &batch{name: filepath.Base(name), disk: b.disk}
}

// Take implements [backend.Batch]. It cannot take a device, or a file on another file system than the first.
func (b *batch) Take(file backend.Pending) (bool, error) {
	t, ok := file.(*temporary)
	if !ok {
		return false, nil
	}
	if b.folder == nil {
		folder, err := ClaimFolder(filepath.Join(filepath.Dir(t.target), b.name), 0o777)
		if err != nil {
			return false, blameFolder(err)
		}
		b.folder = folder
		b.guard = t.options.Guard
	}
	waiting := filepath.Join(b.folder.Name(), strconv.Itoa(len(b.moves)))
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
		if err := m.do(b.disk); err != nil {
			return fault.InFile(m.to, b.undo(b.moves[:i+1], err))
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
	if err := b.guard.Check(m.to); err != nil { // the input may have named it since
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

func (m move) do(disk Disk) error {
	if m.old != "" && disk.Link(m.to, m.old) != nil { // a link leaves no moment in which the name is missing
		if err := rename(disk, m.to, m.old, true); err != nil {
			return err
		}
	}
	return rename(disk, m.from, m.to, !m.mustBeNew)
}

// undo takes back moves, of which the last has failed.
func (b *batch) undo(moves []move, failure error) error {
	var stuck error
	for i, m := range slices.Backward(moves) {
		switch _, err := os.Lstat(m.old); {
		case m.old != "" && err == nil:
			errBack := rename(b.disk, m.old, m.to, true)
			stuck = cmp.Or(stuck, errBack)
		case m.old == "" && i < len(moves)-1:
			_ = os.RemoveAll(m.to) // it has replaced nothing
		}
	}
	if stuck == nil {
		return failure
	}
	b.holdsOld = true
	folder := b.folder.Name()
	return fault.Hint(failure, "old files that could not be put back are in "+folder+" until the next run")
}

// Salvage implements [backend.Pending].
func (b *batch) Salvage() (names []string) {
	for _, m := range b.moves {
		name, err := moveToPartial(m.to, func(to string) error { return rename(b.disk, m.from, to, false) })
		if err == nil {
			names = append(names, name)
		}
	}
	b.moves = nil
	return names
}

// Abort implements [backend.Pending].
func (b *batch) Abort() {
	if b.folder == nil {
		return
	}
	if !b.holdsOld {
		_ = os.RemoveAll(b.folder.Name()) // the next run for this target tries again
	}
	_ = b.folder.Close()
	b.folder = nil
}
