package file_test

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestManyFilesAreSyncedAtOnce(t *testing.T) {
	const files = 200
	for _, failure := range []error{nil, syscall.EIO, backend.ErrUnsuited} {
		folder := t.TempDir()
		disk := &syncCounter{all: failure}
		set, err := file.New(disk).CreateSet(t.Context(), filepath.Join(folder, "list"), backend.WriteOptions{})
		must(t, err)
		for n := range files {
			must(t, os.WriteFile(filepath.Join(filepath.Dir(set.Main()), strconv.Itoa(n)), nil, 0o666))
		}
		err = set.Commit(nil)
		set.Abort()
		left, oneByOne := len(oracle.List(t, folder)), disk.single.Load() >= files
		if errors.Is(failure, syscall.EIO) {
			if !errors.Is(err, failure) || left > 0 {
				t.Errorf("a failed sync leaves %d files: %v", left, err)
			}
		} else if err != nil || left != files || oneByOne != (failure != nil) {
			t.Errorf("with %v, %d files have had %d syncs: %v", failure, left, disk.single.Load(), err)
		}
	}
}

// syncCounter counts the syncs of single files, and has one answer to that of all.
type syncCounter struct {
	file.System
	all    error
	single atomic.Int64
}

func (c *syncCounter) SyncAll(*os.File) error { return c.all }

func (c *syncCounter) Sync(*os.File) error {
	c.single.Add(1)
	return nil
}

func TestSecondRecordingOfAPlaylistIsRefused(t *testing.T) {
	main := filepath.Join(t.TempDir(), "live.m3u8")
	record := func() (backend.Set, error) {
		return file.New(nil).CreateSet(t.Context(), main, backend.WriteOptions{Live: true, Overwrite: true})
	}
	first, err := record()
	must(t, err)
	if _, err := record(); err == nil {
		t.Error("two record at once")
	}
	first.Abort()
	second, err := record()
	must(t, err)
	second.Abort()
}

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
