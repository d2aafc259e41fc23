package storage_test

import (
	"maps"
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/pkg/errors"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func refused(t *testing.T, err error) {
	t.Helper()
	if !errors.Is(err, storage.ErrExists) {
		t.Fatalf("got %v, want ErrExists", err)
	}
}

// beside checks all that the folder of a path holds.
func beside(t *testing.T, path string, want map[string]string) {
	t.Helper()
	got := map[string]string{}
	for _, name := range oracle.List(t, filepath.Dir(path)) {
		got[name] = string(oracle.Read(t, filepath.Join(filepath.Dir(path), name)))
	}
	if !maps.Equal(want, got) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func begin(t *testing.T, path string, overwrite bool, content string) *storage.File {
	t.Helper()
	f, err := storage.Create(path, overwrite)
	must(t, err)
	_, err = f.WriteString(content)
	must(t, err)
	return f
}

func TestOnlyACommitReplacesAFile(t *testing.T) {
	path := oracle.Write(t, "out", []byte("old"))
	_, err := storage.Create(path, false)
	refused(t, err)
	begin(t, path, true, "new").Discard()
	beside(t, path, map[string]string{"out": "old"})
	f := begin(t, path, true, "new")
	must(t, f.Commit())
	f.Discard()
	beside(t, path, map[string]string{"out": "new"})
}

func TestSecondWriterDoesNotReplaceTheFirstUnasked(t *testing.T) {
	path := oracle.Temp(t, "out")
	first, second := begin(t, path, false, "first"), begin(t, path, false, "second")
	must(t, first.Commit())
	refused(t, second.Commit())
	second.Discard()
	beside(t, path, map[string]string{"out": "first"})
}

func TestLinkAndModeStay(t *testing.T) {
	path, link := oracle.Write(t, "out", []byte("old")), oracle.Temp(t, "link")
	must(t, os.Chmod(path, 0o640))
	must(t, os.Symlink(path, link))
	must(t, begin(t, link, true, "new").Commit())
	beside(t, path, map[string]string{"out": "new"})
	if info, err := os.Stat(link); err != nil || info.Mode() != 0o640 {
		t.Errorf("%v, %v", info, err)
	}
}

func TestAbandonedFileIsRemoved(t *testing.T) {
	path := oracle.Temp(t, "out")
	must(t, begin(t, path, false, "abandoned").Close())
	must(t, begin(t, path, false, "new").Commit())
	beside(t, path, map[string]string{"out": "new"})
}

func TestSalvageReplacesNothing(t *testing.T) {
	path := oracle.Write(t, "out", []byte("old"))
	for _, content := range []string{"first", "second"} {
		_, err := begin(t, path, true, content).Salvage()
		must(t, err)
	}
	beside(t, path, map[string]string{"out": "old", "out.partial": "first", "out.partial.1": "second"})
}
