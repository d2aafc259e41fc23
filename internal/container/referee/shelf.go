package referee

import (
	"context"
	"io"
	"io/fs"
	"regexp"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// shelf reads the documents of one store, inside a root. It is safe for concurrent use.
//
// A document that is missing, malformed or not ours to read lists nothing. Any other failure leaves open what it lists,
// and is kept.
type shelf struct {
	ctx   context.Context
	store backend.Store
	root  string // or ""

	mutex sync.Mutex
	first error
}

func (s *shelf) note(name string, err error) {
	if err == nil || isAbsent(err) {
		return
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.first == nil {
		s.first = errors.WithMessagef(err, "reading %s, which may list the files that are to be replaced", name)
	}
}

func isAbsent(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission) ||
		errors.Is(err, backend.ErrEmpty) || errors.Is(err, fault.ErrFolder)
}

func (s *shelf) failure() error {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.first
}

// has reports whether a name may be that of a file which it may read. It asks no server.
func (s *shelf) has(name string) bool {
	if s.root != "" {
		_, err := storage.Confine(name, storage.IsLocal(name), s.root)
		return err == nil
	}
	return storage.IsLocal(name) && s.store.IsFile(name)
}

func (s *shelf) documentsIn(folder string) (documents []string, err error) {
	names, err := s.store.Files(s.ctx, folder, "")
	if err != nil && !isAbsent(err) {
		return nil, fault.InFile(folder, err)
	}
	for _, name := range names {
		if backend.IsDocumentName(name) {
			documents = append(documents, s.store.Join(folder, name))
		}
	}
	return documents, nil
}

// read returns nil for what is no playlist or manifest.
func (s *shelf) read(name string) *playlist.Document {
	if !s.has(name) || s.failure() != nil {
		return nil
	}
	source, err := s.store.Open(s.ctx, name, backend.ReadOptions{})
	if err != nil {
		s.note(name, err)
		return nil
	}
	defer source.Close()
	text, err := io.ReadAll(io.LimitReader(source.Stream, playlist.MaxSize+1))
	s.note(name, errors.WithStack(err))
	if err != nil || !playlist.IsList(text) {
		return nil
	}
	return &playlist.Document{Name: name, Text: text}
}

// load returns a presentation, or nil. It is without the playlists that cannot be read, and those that isLeftOut picks.
func (s *shelf) load(name string, isLeftOut func(variant string) bool) *playlist.Presentation {
	main := s.read(name)
	if main == nil {
		return nil
	}
	p, err := playlist.Load(main, files{s, isLeftOut})
	if err != nil {
		return nil
	}
	return p
}

var dynamic = regexp.MustCompile(`(\stype\s*=\s*["'])dynamic`)

// snapshot returns what a live manifest would list if it ended now, or nil if it has no time line to tell that by.
func (s *shelf) snapshot(manifest *playlist.Document) *playlist.Presentation {
	ended := &playlist.Document{Name: manifest.Name, Text: dynamic.ReplaceAll(manifest.Text, []byte("${1}static"))}
	p, err := playlist.Load(ended, files{shelf: s})
	if err != nil {
		return nil
	}
	return p
}

// files is a [playlist.Files].
type files struct {
	shelf     *shelf
	isLeftOut func(variant string) bool // may be nil
}

func (f files) ReadDocument(name string) (*playlist.Document, error) {
	if f.isLeftOut == nil || !f.isLeftOut(name) {
		if d := f.shelf.read(name); d != nil {
			return d, nil
		}
	}
	return &playlist.Document{Name: name, Text: []byte("#EXTM3U\n" + playlist.EndTag + "\n")}, nil
}

func (f files) Exists(name string) bool {
	if !f.shelf.has(name) {
		return false
	}
	version, err := f.shelf.store.Stat(f.shelf.ctx, name)
	f.shelf.note(name, err)
	return version != backend.Version{}
}
