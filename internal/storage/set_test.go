package storage_test

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestSetMovesAllOrNothing(t *testing.T) {
	segment := oracle.Write(t, "segment", []byte("old"))
	write := func(overwrite bool) error {
		out := &storage.Output{Name: filepath.Join(filepath.Dir(segment), "list"), Overwrite: overwrite}
		must(t, out.Prepare(t.Context(), true, nil))
		defer out.Discard()
		url, err := out.URL(storage.Several)
		must(t, err)
		list := strings.TrimPrefix(url, "file:")
		must(t, os.WriteFile(list, []byte("new"), 0o666))
		must(t, os.WriteFile(filepath.Join(filepath.Dir(list), "segment"), []byte("new"), 0o666))
		return out.Commit(func(string) error { return nil })
	}
	refused(t, write(false))
	beside(t, segment, map[string]string{"segment": "old"})
	must(t, write(true))
	beside(t, segment, map[string]string{"segment": "new", "list": "new"})
}
