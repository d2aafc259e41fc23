package file

import (
	"cmp"
	"io/fs"
	"os"
	"path/filepath"
	"runtime"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// syncEvery is how often a recording is put on the disk. It trades what a power cut loses against the disk's load.
const syncEvery = 2 * time.Second

// recording is a file that holds what cannot be had again. It has its name from the first byte.
type recording struct {
	writer
	options       backend.WriteOptions
	stop, stopped chan struct{} // of the goroutine that syncs it
	isKept        bool          // Abort is only to close it
	finished      bool

	mutex   sync.Mutex
	old     string // where the file that it replaces is kept, until it has got under way
	failure error  // the first to sync, which the system tells only once
}

// record begins a recording under a name or, if that is taken, the first with a number that is free.
func record(disk Disk, path string, access privacy, options backend.WriteOptions) (*recording, error) {
	for n := 0; ; n++ {
		file, err := access.open(backend.Numbered(path, n), os.O_RDWR|os.O_EXCL)
		if errors.Is(err, fs.ErrExist) {
			continue
		}
		if err != nil {
			return nil, errors.WithStack(err)
		}
		if n > 0 {
			backend.WarnOfRenaming(options.Warn, path, file.Name())
		}
		syncFolder(filepath.Dir(path))
		r := &recording{
			writer: writer{disk: disk, file: file}, options: options,
			stop: make(chan struct{}), stopped: make(chan struct{}),
		}
		go r.keepSynced()
		return r, nil
	}
}

// recordOver begins a recording in the place of a file, which comes back if the recording fails at once.
func recordOver(disk Disk, path string, old fs.FileInfo, options backend.WriteOptions) (*recording, error) {
	aside, err := claimFile(path, private)
	if err != nil {
		return nil, err
	}
	defer aside.Close()
	if runtime.GOOS == "windows" { // it replaces no file that is open
		_ = aside.Close() // nothing was written
	}
	if err := rename(disk, path, aside.Name(), true); err != nil {
		_ = os.Remove(aside.Name()) // the next run for this target tries again
		return nil, err
	}
	r, err := record(disk, path, private, options) // it is private until it has the old one's mode
	if err != nil {
		errBack := rename(disk, aside.Name(), path, false)
		return nil, cmp.Or(errBack, err)
	}
	inheritOrWarn(r.file, aside.Name(), old, options.Warn)
	r.mutex.Lock()
	defer r.mutex.Unlock()
	r.old = aside.Name()
	return r, nil
}

func (r *recording) keepSynced() {
	defer close(r.stopped)
	ticker := time.NewTicker(syncEvery)
	defer ticker.Stop()
	for {
		select {
		case <-r.stop:
			return
		case <-ticker.C:
		}
		err := r.disk.Sync(r.file)
		r.mutex.Lock()
		r.failure = cmp.Or(r.failure, errors.WithStack(err))
		r.mutex.Unlock()
		if info, err := r.file.Stat(); err == nil && info.Size() > 0 {
			r.removeOld()
		}
	}
}

func (r *recording) syncFailure() error {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	return r.failure
}

// takeOld returns where the file that was to be replaced is kept, or "", and forgets it.
func (r *recording) takeOld() string {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	old := r.old
	r.old = ""
	return old
}

func (r *recording) removeOld() {
	if old := r.takeOld(); old != "" {
		_ = os.Remove(old) // the next run for this target tries again
	}
}

func (r *recording) restoreOld() {
	if old := r.takeOld(); old != "" {
		_ = rename(r.disk, old, r.file.Name(), false) // at worst it stays under its hidden name
	}
}

// Write implements [io.Writer].
func (r *recording) Write(data []byte) (int, error) {
	n, err := r.writer.Write(data)
	if err != nil {
		return n, err
	}
	return n, r.syncFailure()
}

// Commit implements [backend.Pending].
func (r *recording) Commit(inspect backend.Inspect) error {
	if err := r.options.Guard.Check(r.file.Name()); err != nil {
		return err
	}
	if err := inspect.Run(r.file.Name()); err != nil {
		return err
	}
	r.isKept = true
	if err := persist(r.disk, r.file); err != nil {
		return err
	}
	if err := r.syncFailure(); err != nil {
		return err
	}
	r.end()
	return nil
}

// Salvage implements [backend.Pending]. It keeps the recording whatever the disk says.
func (r *recording) Salvage() []string {
	if r.finished {
		return nil
	}
	defer r.end()
	r.isKept = true
	_ = persist(r.disk, r.file) // it has failed already
	own := r.file.Name()
	name, err := moveToPartial(own, func(to string) error { return rename(r.disk, own, to, false) })
	if err != nil {
		return []string{own}
	}
	r.restoreOld()
	return []string{name}
}

// Abort implements [backend.Pending].
func (r *recording) Abort() {
	if !r.finished {
		r.end()
	}
}

// end closes the recording. One that is not kept gives its place back.
func (r *recording) end() {
	close(r.stop)
	<-r.stopped
	r.finished = true
	if r.isKept {
		r.removeOld()
	} else {
		_ = os.Remove(r.file.Name()) // it holds no frame
		r.restoreOld()
	}
	_ = r.file.Close() // persist has heard what it would say
}

// Rewrite implements [backend.Rewriter]. The recording stays until the new file is committed over it.
func (r *recording) Rewrite() (backend.Destination, error) {
	r.isKept = true
	options := r.options
	options.Live = false
	options.Overwrite = true
	return create(r.disk, r.file.Name(), options)
}
