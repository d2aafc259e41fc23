package endpoint_test

import (
	"context"
	"path/filepath"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/faultydisk"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/pkg/errors"
)

// recordSeconds records a letter each second, for ten, and keeps what it can as a call does.
func recordSeconds(t *testing.T, path string, disk *faultydisk.Disk) error {
	t.Helper()
	out := endpoint.NewOutput(path, endpoint.OutputOptions{Live: true, Storage: storage.Config{Disk: disk}})
	defer out.Discard()
	err := out.Prepare(t.Context(), false, nil)
	if err != nil {
		t.Fatal(err)
	}
	out.CopyOf(&endpoint.Input{Access: endpoint.Access{Live: true}, Parts: &storage.Inputs{}})
	err = out.Write(t.Context(), 0, func(_ context.Context, w *storage.Writer) error {
		time.Sleep(time.Second / 2)
		for i := 0; i < 10 && w.Err() == nil; i++ {
			w.Reserve(1)[0] = byte('a' + i)
			w.Flush()
			time.Sleep(time.Second)
		}
		return nil
	})
	if err == nil {
		err = out.Commit(func(string) error { return nil })
	}
	if err != nil {
		return out.Salvage(err)
	}
	return nil
}

func TestRecordingIsSyncedAndOutlivesAnyFailure(t *testing.T) {
	const writes, syncs, atTheEnd = 10, 5, 2
	for failing := range int64(1 + writes + syncs + atTheEnd) {
		synctest.Test(t, func(t *testing.T) {
			path := oracle.Temp(t, "flight.ts")
			disk := &faultydisk.Disk{Failing: failing}
			err := recordSeconds(t, path, disk)
			calls := disk.Calls.Load()
			files := oracle.List(t, filepath.Dir(path))
			if failing == 0 {
				mediatest.Equal(t, "calls", writes+syncs+atTheEnd, calls)
				mediatest.Equal(t, "the recording", "abcdefghij", string(oracle.Read(t, path)))
				return
			}
			mediatest.Equal(t, "files", []string{"flight.ts.partial"}, files)
			kept := string(oracle.Read(t, path+".partial"))
			isPlanted := errors.Is(err, syscall.EIO) || errors.Is(err, syscall.ENOSPC)
			if kept != "abcdefghij"[:len(kept)] || int64(len(kept)) < (failing-1)*3/5 || !isPlanted {
				t.Errorf("call %d fails: %q is kept: %v", failing, kept, err)
			}
		})
	}
}
