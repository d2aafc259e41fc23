package file

import (
	"io/fs"
	"os"
	"path/filepath"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// temporary is a file that is written under a hidden name beside its target.
type temporary struct {
	writer
	target   string
	options  backend.WriteOptions
	finished bool
}

// newTemporary begins a file. Old is the one that it is to replace, or nil.
func newTemporary(disk Disk, target string, old fs.FileInfo, options backend.WriteOptions) (*temporary, error) {
	access := privacyOf(options.Original)
	if old != nil {
		access = private // until it has the old one's
	}
	file, err := claimFile(target, access)
	if err != nil {
		return nil, blameFolder(err)
	}
	if old != nil {
		inheritOrWarn(file, target, old, options.Warn)
	}
	return &temporary{writer: writer{disk: disk, file: file}, target: target, options: options}, nil
}

func inheritOrWarn(file *os.File, oldPath string, old fs.FileInfo, warnings warn.Func) {
	if !inherit(file, oldPath, old) {
		warnings.Tell(warning.OwnerChanged,
			oldPath+" now belongs to this user, because only root can keep another's as the owner")
	}
}

// Commit implements [backend.Pending].
func (t *temporary) Commit(inspect backend.Inspect) error {
	if err := t.options.Guard.Check(t.target); err != nil { // the input may have named it since
		return err
	}
	if err := inspect.Run(t.file.Name()); err != nil {
		return err
	}
	return t.moveTo(t.target, t.options.Overwrite)
}

// Salvage implements [backend.Pending].
func (t *temporary) Salvage() []string {
	if t.finished {
		return nil
	}
	name, err := moveToPartial(t.target, func(to string) error { return t.moveTo(to, false) })
	if err != nil {
		return nil
	}
	return []string{name}
}

// moveTo puts the file on the disk and gives it a name.
func (t *temporary) moveTo(name string, overwrite bool) error {
	if err := persist(t.disk, t.file); err != nil {
		return err
	}
	if err := rename(t.disk, t.file.Name(), name, overwrite); err != nil {
		return err
	}
	syncFolder(filepath.Dir(name))
	t.finished = true
	_ = t.file.Close() // persist has heard what it would say
	return nil
}

// Abort implements [backend.Pending].
func (t *temporary) Abort() {
	if t.finished {
		return
	}
	t.finished = true
	_ = os.Remove(t.file.Name()) // the next run for this target tries again
	_ = t.file.Close()
}

// Rewrite implements [backend.Rewriter].
func (t *temporary) Rewrite() (backend.Destination, error) {
	return create(t.disk, t.target, t.options)
}
