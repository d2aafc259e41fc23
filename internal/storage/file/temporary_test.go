package file_test

import (
	"io"
	"maps"
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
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
	if !errors.Is(err, backend.ErrExists) {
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

func begin(t *testing.T, path string, overwrite bool, content string) backend.Destination {
	t.Helper()
	f, err := file.New(nil).Create(t.Context(), path, backend.WriteOptions{Overwrite: overwrite})
	must(t, err)
	_, err = io.WriteString(f, content)
	must(t, err)
	return f
}

func TestOnlyACommitReplacesAFile(t *testing.T) {
	path := oracle.Write(t, "out", []byte("old"))
	_, err := file.New(nil).Create(t.Context(), path, backend.WriteOptions{})
	refused(t, err)
	begin(t, path, true, "new").Abort()
	beside(t, path, map[string]string{"out": "old"})
	f := begin(t, path, true, "new")
	must(t, f.Commit(nil))
	f.Abort()
	beside(t, path, map[string]string{"out": "new"})
}

func TestSecondWriterDoesNotReplaceTheFirstUnasked(t *testing.T) {
	path := oracle.Temp(t, "out")
	first := begin(t, path, false, "first")
	second := begin(t, path, false, "second")
	must(t, first.Commit(nil))
	refused(t, second.Commit(nil))
	second.Abort()
	beside(t, path, map[string]string{"out": "first"})
}

func TestLinkAndModeStay(t *testing.T) {
	path := oracle.Write(t, "out", []byte("old"))
	link := oracle.Temp(t, "link")
	must(t, os.Chmod(path, 0o640))
	must(t, os.Symlink(path, link))
	must(t, begin(t, link, true, "new").Commit(nil))
	beside(t, path, map[string]string{"out": "new"})
	if info, err := os.Stat(link); err != nil || info.Mode() != 0o640 {
		t.Errorf("%v, %v", info, err)
	}
}

func TestAbandonedFileIsRemoved(t *testing.T) {
	path := oracle.Temp(t, "out")
	must(t, file.Kill(begin(t, path, false, "abandoned")))
	must(t, begin(t, path, false, "new").Commit(nil))
	beside(t, path, map[string]string{"out": "new"})
}

func TestSalvageReplacesNothing(t *testing.T) {
	path := oracle.Write(t, "out", []byte("old"))
	for _, content := range []string{"first", "second"} {
		if kept := begin(t, path, true, content).Salvage(); len(kept) != 1 {
			t.Fatalf("kept %q", kept)
		}
	}
	beside(t, path, map[string]string{"out": "old", "out.partial": "first", "out.partial.1": "second"})
}
