package commit

import (
	"context"
	"crypto/sha256"
	"encoding/json"
	"fmt"
	"io"
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// The hidden names of a commit are these and its key. None has a [backend.TemporaryPrefix], so no sweep removes them.
const (
	journalPrefix = ".mispstamp-journal-"
	lockPrefix    = ".mispstamp-lock-"
	keptPrefix    = ".mispstamp-old-"
)

// maxJournal bounds what is read of one. That of a million files has a tenth of it.
const maxJournal = 1 << 30

// journal is what a commit means to do. Its paths have slashes and are relative to its folder, which may be moved.
type journal struct {
	Entries []*entry // in the order in which they get their names
	Folders []string // that it makes, in order
	Purpose string   `json:",omitempty"`

	target Target
	folder string
	key    string
}

// entry is one file of a journal.
type entry struct {
	Path     string
	Mark     string `json:",omitempty"` // of the new file, or "" if the old one stays
	Replaces bool   `json:",omitempty"`
	Interim  []byte `json:",omitempty"` // what stands under its name while the media are replaced
}

func (e *entry) changes() bool { return e.Mark != "" }

// role is what a commit does under a name that it changes.
type role uint8

const (
	addedMedia role = iota
	addedDocument
	replacedMedia
	replacedDocument
	detouredDocument
)

func (e *entry) role() role {
	isDocument := backend.IsDocumentName(e.Path)
	switch {
	case e.Interim != nil:
		return detouredDocument
	case e.Replaces && isDocument:
		return replacedDocument
	case e.Replaces:
		return replacedMedia
	case isDocument:
		return addedDocument
	}
	return addedMedia
}

func (j *journal) replacesAny() bool {
	return slices.ContainsFunc(j.Entries, func(e *entry) bool { return e.Replaces })
}

// Key returns what the hidden names for a main file end in.
func Key(main string) string {
	digest := sha256.Sum256([]byte(filepath.Base(main)))
	return fmt.Sprintf("%x", digest[:8])
}

func journalOf(t Target) *journal {
	return &journal{target: t, folder: t.Store.Dir(t.Main), key: Key(t.Main)}
}

func (j *journal) isMain(path string) bool { return !strings.Contains(path, "/") && Key(path) == j.key }

func (j *journal) hidden(prefix string) string { return j.target.Store.Join(j.folder, prefix+j.key) }

func (j *journal) pathOf(name string) string {
	path, err := filepath.Rel(j.folder, name)
	if err != nil { // it is on another drive
		return name
	}
	return filepath.ToSlash(path)
}

func (j *journal) nameOf(path string) string {
	if filepath.IsAbs(path) {
		return path
	}
	folder := j.folder
	for strings.HasPrefix(path, "../") {
		folder = j.target.Store.Dir(folder)
		path = path[len("../"):]
	}
	return j.target.Store.Join(folder, path)
}

// keptName returns the name of the copy of an old file: its path, below a folder that tells how far that climbs.
func (j *journal) keptName(name string) string {
	path := j.pathOf(name)
	path = path[len(filepath.VolumeName(path)):]
	climbs := 0
	for ; strings.HasPrefix(path, "../"); climbs++ {
		path = path[len("../"):]
	}
	return j.target.Store.Join(j.hidden(keptPrefix), fmt.Sprintf("%d/%s", climbs, path))
}

func (j *journal) keptFolders(names []string) (folders []string) {
	for _, name := range names {
		folders = append(folders, j.target.Store.Dir(j.keptName(name)))
	}
	slices.Sort(folders)
	return slices.Compact(folders)
}

// write does nothing for credentials that have seen no file, and so perhaps could not read a journal again.
func (j *journal) write(ctx context.Context) error {
	name := j.hidden(journalPrefix)
	if state, err := j.target.Place.Look(ctx, name); err != nil || (state.IsUnseen && !j.replacesAny()) {
		return err
	}
	text, err := json.Marshal(j)
	if err != nil {
		return errors.WithStack(err)
	}
	if err := j.target.Place.Write(ctx, name, text); err != nil {
		return err
	}
	j.target.Place.Persist([]string{j.folder})
	return nil
}

// read returns the journal that is stored under this one's name, or nil.
func (j *journal) read(ctx context.Context) (*journal, error) {
	name := j.hidden(journalPrefix)
	if state, err := j.target.Place.Look(ctx, name); err != nil || !state.Exists {
		return nil, err
	}
	text, err := j.readFile(ctx, name, maxJournal)
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil
	}
	if err != nil {
		return nil, fault.InFile(name, err)
	}
	stored := &journal{target: j.target, folder: j.folder, key: j.key}
	isWrong := func(e *entry) bool {
		return e == nil || (e.Interim != nil && !backend.IsDocumentName(e.Path) && !j.isMain(e.Path))
	}
	if json.Unmarshal(text, stored) != nil || slices.ContainsFunc(stored.Entries, isWrong) {
		return nil, fault.InFile(name, errors.New("this journal of an earlier run is damaged; remove it"))
	}
	return stored, nil
}

func (j *journal) readFile(ctx context.Context, name string, most int) ([]byte, error) {
	source, err := j.target.Store.Open(ctx, name, backend.ReadOptions{})
	if err != nil {
		return nil, err
	}
	defer source.Close()
	text, err := io.ReadAll(io.LimitReader(source.Stream, int64(most)))
	return text, errors.WithStack(err)
}

// othersIn returns the journals of other commits in a folder, as far as they may be read.
func (j *journal) othersIn(ctx context.Context, folder string) (others []*journal, err error) {
	names, err := j.target.Store.Files(ctx, folder, journalPrefix)
	if err != nil && !errors.Is(err, fs.ErrPermission) {
		return nil, err
	}
	for _, name := range names {
		key, isJournal := strings.CutPrefix(name, journalPrefix)
		if !isJournal || (folder == j.folder && key == j.key) {
			continue
		}
		other, err := (&journal{target: j.target, folder: folder, key: key}).read(ctx)
		if errors.Is(err, fault.ErrStalled) || errors.Is(err, fault.ErrTransient) {
			return nil, err
		}
		if other != nil {
			others = append(others, other)
		}
	}
	return others, nil
}
