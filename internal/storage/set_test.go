package storage_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/witness"
)

func TestSetMovesAllOrNothing(t *testing.T) {
	segment := witness.Write(t, "segment", []byte("old"))
	write := func(overwrite bool) error {
		set, err := storage.CreateSet(filepath.Join(filepath.Dir(segment), "list"), overwrite)
		must(t, err)
		defer set.Discard()
		must(t, os.WriteFile(set.Name(), []byte("new"), 0o666))
		must(t, os.WriteFile(filepath.Join(filepath.Dir(set.Name()), "segment"), []byte("new"), 0o666))
		return set.Commit()
	}
	refused(t, write(false))
	beside(t, segment, map[string]string{"segment": "old"})
	must(t, write(true))
	beside(t, segment, map[string]string{"segment": "new", "list": "new"})
}
