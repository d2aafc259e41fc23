package file_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestSetMovesAllOrNothing(t *testing.T) {
	segment := oracle.Write(t, "segment", []byte("old"))
	write := func(overwrite bool) error {
		main := filepath.Join(filepath.Dir(segment), "list")
		set, err := file.New(nil).CreateSet(t.Context(), main, backend.WriteOptions{Overwrite: overwrite})
		must(t, err)
		defer set.Abort()
		must(t, os.WriteFile(set.Main(), []byte("new"), 0o666))
		must(t, os.WriteFile(filepath.Join(filepath.Dir(set.Main()), "segment"), []byte("new"), 0o666))
		return set.Commit(nil)
	}
	refused(t, write(false))
	beside(t, segment, map[string]string{"segment": "old"})
	must(t, write(true))
	beside(t, segment, map[string]string{"segment": "new", "list": "new"})
}
