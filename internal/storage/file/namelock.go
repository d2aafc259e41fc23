package file

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
)

const (
	// lockPoll is how often a lock that is held is tried. A commit holds it for about as long.
	lockPoll = 20 * time.Millisecond
	// lockPatience is how long a lock is waited for. A commit that takes longer has stalled, or the lock was left where
	// nothing tells the living from the dead.
	lockPatience = 10 * time.Minute
)

// nameLock is a hidden file that is locked. It is a [commit.Lock].
type nameLock struct{ file *os.File }

// tryLock returns nil if another holds it. One that a dead process has left is taken over.
func tryLock(path string) (*nameLock, error) {
	file, err := privacy{}.open(path, os.O_RDWR|os.O_EXCL)
	if errors.Is(err, fs.ErrExist) && removeAbandoned(path) {
		file, err = privacy{}.open(path, os.O_RDWR|os.O_EXCL)
	}
	switch {
	case errors.Is(err, fs.ErrExist):
		return nil, nil
	case err != nil:
		return nil, blameFolder(errors.WithStack(err))
	case !hold(file) || !isAt(file, path):
		_ = file.Close() // another process took it for abandoned in the instant before the lock
		return nil, nil
	}
	return &nameLock{file}, nil
}

func waitForLock(ctx context.Context, path string) (commit.Lock, error) {
	for range lockPatience / lockPoll {
		lock, err := tryLock(path)
		if err != nil {
			return nil, err
		}
		if lock != nil {
			return lock, nil
		}
		if retry.Sleep(ctx, lockPoll) != nil {
			return nil, errors.WithStack(context.Cause(ctx))
		}
	}
	err := errors.Errorf("another run holds %s; if none is alive, remove that", path)
	return nil, fault.Mark(err, fault.ErrTransient)
}

// Check implements [commit.Lock]. The system frees a lock only when its process is dead.
func (*nameLock) Check(context.Context) error { return nil }

// Release implements [commit.Lock].
func (l *nameLock) Release() {
	if l.file != nil {
		_ = os.Remove(l.file.Name()) // the next to want it tries again
		_ = l.file.Close()
		l.file = nil
	}
}

// liveSet is a [backend.Set] that players read while it grows. It only keeps other runs from its main file.
type liveSet struct {
	backend.Direct
	lock *nameLock
}

var errRecording = errors.New("another run is recording to it; give the output another name")

func recordingLock(main string) string {
	return filepath.Join(filepath.Dir(main), ".mispstamp-live-"+commit.Key(main))
}

func newLiveSet(main string) (backend.Set, error) {
	lock, err := tryLock(recordingLock(main))
	switch {
	case errors.Is(err, fs.ErrNotExist): // its folder may be a pattern
		return backend.Direct{}, nil
	case err != nil:
		return nil, err
	case lock == nil:
		return nil, errors.WithStack(errRecording)
	}
	return liveSet{lock: lock}, nil
}

// Abort implements [backend.Pending].
func (s liveSet) Abort() { s.lock.Release() }

func checkNotRecording(main string) error {
	if path := recordingLock(main); isRegular(path) && !removeAbandoned(path) {
		return errors.WithStack(errRecording)
	}
	return nil
}
