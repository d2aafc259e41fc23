package storage

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/stamp/warning"
	"github.com/pkg/errors"
)

// syncEvery is how often a recording is put on the disk.
const syncEvery = 2 * time.Second

// recording is what a [File] needs that holds what cannot be had again. It has its name from the first byte.
type recording struct {
	stop, stopped chan struct{}
	keep          bool // Discard is only to close it

	mutex   sync.Mutex
	old     string // where the file that it replaces is kept, until it has got under way
	failure error
}

// numbered returns a name with a number before its ending, or the name itself for zero.
func numbered(path string, n int) string {
	if n == 0 {
		return path
	}
	ending := filepath.Ext(path)
	return strings.TrimSuffix(path, ending) + "-" + strconv.Itoa(n) + ending
}

// record begins a recording under a name or, if that is taken, the first with a number that is free.
func (r *rules) record(path string) (*File, error) {
	for n := 0; ; n++ {
		file, err := r.privacy.open(numbered(path, n), os.O_RDWR|os.O_EXCL)
		if errors.Is(err, fs.ErrExist) {
			continue
		} else if err != nil {
			return nil, errors.WithStack(err)
		}
		if n > 0 {
			r.warn.Tell(warning.OutputRenamed, path+" exists and is left as it is; this recording is "+file.Name())
		}
		syncFolder(filepath.Dir(path))
		f := &File{File: file, target: file.Name(), recording: &recording{stop: make(chan struct{}), stopped: make(chan struct{})}}
		go f.keepSynced()
		return f, nil
	}
}

// recordOver begins a recording in the place of a file, which comes back if the recording fails at once.
func (r *rules) recordOver(path string, old fs.FileInfo) (*File, error) {
	aside, err := claim(path, func(name string) (*os.File, error) { return private.open(name, os.O_RDWR|os.O_EXCL) })
	if err != nil {
		return nil, err
	}
	defer aside.Close()
	if err := rename(path, aside.Name(), true); err != nil {
		_ = os.Remove(aside.Name()) // the next run for this target tries again
		return nil, err
	}
	closed := *r
	closed.privacy = private // until it has the old one's
	f, err := closed.record(path)
	if err != nil {
		return nil, cmp.Or(rename(aside.Name(), path, false), err)
	}
	r.inherit(f.File, aside.Name(), old)
	f.recording.mutex.Lock()
	defer f.recording.mutex.Unlock()
	f.recording.old = aside.Name()
	return f, nil
}

func (f *File) keepSynced() {
	r := f.recording
	defer close(r.stopped)
	ticker := time.NewTicker(syncEvery)
	defer ticker.Stop()
	for {
		select {
		case <-r.stop:
			return
		case <-ticker.C:
		}
		err := system.sync(f.File)
		r.mutex.Lock()
		r.failure = cmp.Or(r.failure, errors.WithStack(err)) // the system tells only once
		r.mutex.Unlock()
		if info, err := f.Stat(); err == nil && info.Size() > 0 {
			r.settleOld("")
		}
	}
}

// err returns the first failure to sync. The receiver may be nil.
func (r *recording) err() error {
	if r == nil {
		return nil
	}
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.failure
}

// settleOld gives the file that was to be replaced a name again, or with "" removes it.
func (r *recording) settleOld(name string) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.old != "" && name == "" {
		_ = os.Remove(r.old) // the next run for this target tries again
	} else if r.old != "" {
		_ = rename(r.old, name, false) // at worst it stays under its hidden name
	}
	r.old = ""
}

// endRecording closes a recording. One that is not to be kept gives its place back.
func (f *File) endRecording() {
	r := f.recording
	close(r.stop)
	<-r.stopped
	if f.finished = true; r.keep {
		r.settleOld("")
	} else {
		_ = os.Remove(f.Name()) // it holds no frame
		r.settleOld(f.target)
	}
	_ = f.Close() // settle has heard what it would say
}

func (f *File) commitRecording() error {
	f.recording.keep = true
	if err := cmp.Or(settle(f.File), f.recording.err()); err != nil {
		return err
	}
	f.endRecording()
	return nil
}

// salvageRecording keeps a recording whatever the disk says, and returns the name that it then has.
func (f *File) salvageRecording() string {
	f.recording.keep = true
	_ = settle(f.File) // it has failed already
	name := f.target
	for n := 0; ; n++ {
		if err := rename(f.target, partialName(f.target, n), false); err == nil {
			name = partialName(f.target, n)
			f.recording.settleOld(f.target)
			break
		} else if !errors.Is(err, ErrExists) {
			break
		}
	}
	f.endRecording()
	return name
}
