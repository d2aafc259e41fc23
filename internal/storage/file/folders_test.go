package file_test

import (
	"io/fs"
	"slices"
	"testing"
	"testing/fstest"

	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/pkg/errors"
)

// locked has one folder that may not be read.
type locked struct{ fstest.MapFS }

func (l locked) ReadDir(name string) ([]fs.DirEntry, error) {
	if name == "lost+found" {
		return nil, fs.ErrPermission
	}
	return l.MapFS.ReadDir(name)
}

func TestListGoesOnPastAFolderThatCannotBeRead(t *testing.T) {
	got, err := file.ListFS(locked{fstest.MapFS{
		"a.TS": {}, ".b.ts": {}, "lost+found/c.ts": {}, "z/d.mp4": {}, "z/notes.txt": {},
	}})
	if err != nil || !slices.Equal(got.Media, []string{"a.TS", "lost+found", "z/d.mp4"}) || len(got.Others) != 1 ||
		len(got.Unreadable) != 1 || !errors.Is(got.Unreadable["lost+found"], fs.ErrPermission) {
		t.Errorf("got %+v, %v", got, err)
	}
}
