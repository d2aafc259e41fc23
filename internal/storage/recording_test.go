package storage_test

import (
	"context"
	"path/filepath"
	"syscall"
	"testing"
	"testing/synctest"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/pkg/errors"
)

// recordSeconds records a letter each second, for ten, and keeps what it can as a call does.
func recordSeconds(t *testing.T, path string) error {
	t.Helper()
	out := &storage.Output{Name: path, Live: true}
	defer out.Discard()
	err := out.Prepare(t.Context(), false, nil)
	if out.CopyOf(&storage.Input{Access: storage.Access{Live: true}, Parts: &storage.Inputs{}}); err != nil {
		t.Fatal(err)
	}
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
			restore := storage.FailCall(failing)
			err := recordSeconds(t, path)
			calls, files := restore(), oracle.List(t, filepath.Dir(path))
			if failing == 0 {
				mediatest.Equal(t, "calls", writes+syncs+atTheEnd, calls)
				mediatest.Equal(t, "the recording", "abcdefghij", string(oracle.Read(t, path)))
				return
			}
			mediatest.Equal(t, "files", []string{"flight.ts.partial"}, files)
			kept := string(oracle.Read(t, path+".partial"))
			if kept != "abcdefghij"[:len(kept)] || int64(len(kept)) < (failing-1)*3/5 || (!errors.Is(err, syscall.EIO) && !errors.Is(err, syscall.ENOSPC)) {
				t.Errorf("call %d fails: %q is kept: %v", failing, kept, err)
			}
		})
	}
}

func TestLinkBacksOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log string
		link, began := storage.Link{Reconnect: true, Warn: warn.Texts(func(message string) { log += message + "\n" })}, time.Now()
		link.Up()
		link.Down(errPlanted)
		var tries []int64
		mediatest.Equal(t, "error", nil, link.Connect(t.Context(), func() error {
			if tries = append(tries, time.Since(began).Milliseconds()); len(tries) < 8 {
				return errPlanted
			}
			return nil
		}))
		link.Up()
		mediatest.Equal(t, "tries", []int64{0, 100, 300, 700, 1500, 3100, 5100, 7100}, tries)
		mediatest.Equal(t, "log", "the link is down at 2000-01-01T00:00:00Z (planted); waiting for it to come back\n"+
			"the link is back at 2000-01-01T00:00:07Z, after an outage of 7.1s\n", log)
	})
}
