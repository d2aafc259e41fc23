package file_test

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/testutil/faultydisk"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// batchOf returns one that has taken the files a, b and c, beside a path.
func batchOf(t *testing.T, disk file.Disk, path string, overwrite bool) backend.Batch {
	t.Helper()
	batch := file.New(disk).NewBatch("%S")
	for _, name := range []string{"a", "b", "c"} {
		f := begin(t, filepath.Join(filepath.Dir(path), name), overwrite, "new")
		isTaken, err := batch.Take(f)
		must(t, err)
		if _, err := f.Write([]byte{0}); !isTaken || err == nil {
			t.Fatal("the file is still open")
		}
	}
	return batch
}

func TestBatchIsCommittedWholeOrNotAtAll(t *testing.T) {
	for failing := range int64(6) {
		path := oracle.Write(t, "b", []byte("old"))
		disk := &faultydisk.Disk{Failing: failing}
		batch := batchOf(t, disk, path, true)
		want := map[string]string{"a": "new", "b": "new", "c": "new"}
		if batch.Commit(nil) != nil {
			want = map[string]string{"b": "old"}
		}
		batch.Abort()
		beside(t, path, want)
	}
}

func TestBatchReplacesNothingThatHasAppeared(t *testing.T) {
	path := oracle.Temp(t, "c")
	batch := batchOf(t, nil, path, false)
	must(t, os.WriteFile(path, []byte("other"), 0o666))
	refused(t, batch.Commit(nil))
	batch.Abort()
	beside(t, path, map[string]string{"c": "other"})
}

func TestAbandonedBatchIsRemovedAndALivingOneIsNot(t *testing.T) {
	path := oracle.Temp(t, "a")
	living := batchOf(t, nil, path, true)
	must(t, file.KillBatch(batchOf(t, nil, path, true)))
	batchOf(t, nil, path, true).Abort()
	must(t, living.Commit(nil))
	living.Abort()
	beside(t, path, map[string]string{"a": "new", "b": "new", "c": "new"})
}
