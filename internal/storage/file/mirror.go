package file

import (
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Mirror is a hidden folder in which the files of a [backend.Tree] wait, laid out as they will be.
// It is safe for concurrent use.
type Mirror struct {
	disk    Disk
	top     string
	main    string // the folder of the main file, from the top
	access  privacy
	check   func(folder string) error
	folders sync.Map // those that have been checked and made
}

// NewMirror returns the Mirror in the folder top, in or below which the main file is staged. Check is asked of each
// folder, by its path from the top, before a file is put in it.
func (b *Backend) NewMirror(top, main string, original fs.FileInfo, check func(folder string) error) *Mirror {
	folder, _ := filepath.Rel(top, filepath.Dir(main)) // it is below
	return &Mirror{disk: b.disk, top: top, main: folder, access: privacyOf(original), check: check}
}

// Create implements [backend.Tree].
func (m *Mirror) Create(path string, original fs.FileInfo) (io.WriteCloser, error) {
	rest := filepath.Join(m.main, filepath.FromSlash(path))
	if !filepath.IsLocal(rest) || filepath.IsAbs(path) {
		return nil, errors.WithStack(backend.ErrOutsideTree)
	}
	if err := m.makeFolder(filepath.Dir(rest)); err != nil {
		return nil, err
	}
	file, err := m.access.and(privacyOf(original)).open(filepath.Join(m.top, rest), os.O_WRONLY|os.O_EXCL)
	if errors.Is(err, fs.ErrExist) {
		return nil, errors.New("two files of the output would have this name; write to another folder or name")
	}
	if err != nil {
		return nil, errors.WithStack(err)
	}
	return &part{writer: writer{disk: m.disk, file: file}}, nil
}

func (m *Mirror) makeFolder(folder string) error {
	if _, isMade := m.folders.Load(folder); isMade {
		return nil
	}
	if err := m.check(folder); err != nil {
		return err
	}
	if err := os.MkdirAll(filepath.Join(m.top, folder), 0o777); err != nil {
		return errors.WithStack(err)
	}
	m.folders.Store(folder, nil)
	return nil
}

// FilesBelow returns the paths, from a folder, of all the files in and below it.
func FilesBelow(folder string) (paths []string, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(path string, entry fs.DirEntry, err error) error {
		if err == nil && !entry.IsDir() {
			paths = append(paths, filepath.FromSlash(path))
		}
		return err
	})
	return paths, errors.WithStack(err)
}
