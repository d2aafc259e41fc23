package storage

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// ErrExists reports an output that may not be replaced.
var ErrExists = errors.New("it exists; use -y to replace it")

// maxWriters is how many processes may write the same output at once.
const maxWriters = 64

// File is an output that does not have its name yet, unless it is a recording.
type File struct {
	*os.File
	target    string
	overwrite bool
	direct    bool // the target is a device or a named pipe, and is written as it is
	finished  bool
	unsent    int        // bytes since the disk was last told to begin
	recording *recording // nil unless it is one
}

// rules says how the files of an output are made.
type rules struct {
	overwrite bool
	live      bool // they are recordings
	inputs    []*Inputs
	privacy   privacy
	warn      warn.Func
}

func (r *rules) spare(path string) (err error) {
	for _, inputs := range r.inputs {
		err = cmp.Or(err, inputs.Check(path))
	}
	return err
}

func (r *rules) inherit(file *os.File, path string, old fs.FileInfo) {
	if !inherit(file, path, old) {
		r.warn.Tell(warning.OwnerChanged, path+" now belongs to this user, because only root can keep another's as the owner")
	}
}

// Create begins the output for path, which may be none of the inputs. A symbolic link is followed, and a file that is
// replaced keeps its owner, group, mode and attributes.
func Create(path string, overwrite bool, inputs ...string) (*File, error) {
	if err := CheckNotInput(path, inputs...); err != nil {
		return nil, err
	}
	return (&rules{overwrite: overwrite}).create(path)
}

func (r *rules) create(path string) (*File, error) {
	if err := r.spare(path); err != nil {
		return nil, err
	}
	if info, err := os.Stat(path); r.live && (err != nil || (info.Mode().IsRegular() && !r.overwrite)) {
		return r.record(path)
	}
	if resolved, err := filepath.EvalSymlinks(path); err == nil && isRegular(resolved) {
		path = resolved
	}
	f, access := &File{target: path, overwrite: r.overwrite}, r.privacy
	old, err := os.Stat(path)
	switch {
	case err != nil && !errors.Is(err, fs.ErrNotExist):
		return nil, errors.WithStack(err)
	case err != nil:
	case old.IsDir():
		return nil, errors.WithStack(fault.ErrFolder)
	case !old.Mode().IsRegular():
		f.direct = true
		f.File, err = os.OpenFile(path, os.O_WRONLY, 0)
		return f, errors.WithStack(err)
	case !r.overwrite:
		return nil, errors.WithStack(ErrExists)
	case r.live:
		return r.recordOver(path, old)
	default:
		access = private // until it has the old one's
	}
	if f.File, err = claim(path, func(name string) (*os.File, error) { return access.open(name, os.O_RDWR|os.O_EXCL) }); err != nil {
		return nil, blameFolder(err)
	}
	if old != nil {
		r.inherit(f.File, path, old)
	}
	return f, nil
}

// blameFolder says what it is that does not exist, if that is why something could not be made.
func blameFolder(err error) error {
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Mark(errors.New("its folder does not exist"), fs.ErrNotExist)
	}
	return err
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

// claim makes the temporary file or folder for a target, and locks it for as long as it is open.
// Its name follows from the target's, so the next run finds and removes what a killed one left.
func claim(target string, create func(string) (*os.File, error)) (*os.File, error) {
	for slot := range maxWriters {
		path := temporaryName(target, slot)
		file, err := create(path)
		if errors.Is(err, fs.ErrExist) && removeAbandoned(path) {
			file, err = create(path)
		}
		switch {
		case errors.Is(err, fs.ErrExist):
		case err != nil:
			return nil, errors.WithStack(err)
		case !hold(file) || !isAt(file, path):
			_ = file.Close() // another process took it for abandoned in the instant before the lock
		default:
			return file, nil
		}
	}
	return nil, errors.Errorf("more than %d processes are writing it", maxWriters)
}

func isAt(file *os.File, path string) bool {
	open, errOpen := file.Stat()
	named, errNamed := os.Lstat(path)
	return errOpen == nil && errNamed == nil && os.SameFile(open, named)
}

// IsSeekable reports whether the output is a file, and not a device or a named pipe.
func (f *File) IsSeekable() bool { return !f.direct }

// Commit puts the output on the disk and gives it its name.
func (f *File) Commit() error {
	if f.recording != nil {
		return f.commitRecording()
	}
	return f.commitAs(f.target, f.overwrite)
}

// Salvage keeps an unfinished output under a name of its own, which it returns.
func (f *File) Salvage() (string, error) {
	if f.recording != nil {
		return f.salvageRecording(), nil
	}
	for n := 0; ; n++ {
		if err := f.commitAs(partialName(f.target, n), false); !errors.Is(err, ErrExists) {
			return partialName(f.target, n), err
		}
	}
}

func partialName(target string, n int) string {
	if n == 0 {
		return target + ".partial"
	}
	return fmt.Sprintf("%s.partial.%d", target, n)
}

func (f *File) commitAs(target string, overwrite bool) error {
	if f.direct {
		f.finished = true
		return errors.WithStack(f.Close())
	}
	if err := settle(f.File); err != nil {
		return err
	}
	if err := rename(f.Name(), target, overwrite); err != nil {
		return err
	}
	syncFolder(filepath.Dir(target))
	f.finished = true
	_ = f.Close() // settle has heard what it would say
	return nil
}

// Discard removes the output, unless it has been committed.
func (f *File) Discard() {
	if f.finished {
		return
	} else if f.recording != nil {
		f.endRecording()
		return
	}
	f.finished = true
	if !f.direct {
		_ = os.Remove(f.Name()) // the next run for this target tries again
	}
	_ = f.Close()
}

// Sweep removes the temporary files that killed processes have left for a target. For an object it also ends the work
// of living ones, so that must have been made.
func Sweep(ctx context.Context, target string) {
	if IsObject(target) {
		sweepObjects(ctx, target)
		return
	}
	const usual = 4 // more are in use at once only if the same output is being written as often
	for slot := range usual {
		removeAbandoned(temporaryName(target, slot))
	}
}

func temporaryName(target string, slot int) string {
	return fmt.Sprintf("%s%d.tmp", temporaryPrefix(target), slot)
}

func temporaryPrefix(target string) string {
	digest := sha256.Sum256([]byte(filepath.Base(target)))
	return Join(Dir(target), fmt.Sprintf(".mispstamp-%x-", digest[:8]))
}

// writebackBytes is how much is written before the disk is told to begin on it. Left to itself it would begin only at
// the final sync, and then have nothing to overlap with.
const writebackBytes = 8 << 20

// Write implements [io.Writer].
func (f *File) Write(data []byte) (int, error) {
	defer f.wrote(len(data))
	return f.File.Write(data)
}

// WriteAt implements [io.WriterAt].
func (f *File) WriteAt(data []byte, offset int64) (int, error) {
	defer f.wrote(len(data))
	n, err := writerAt{f.File}.WriteAt(data, offset)
	return n, cmp.Or(err, f.recording.err())
}

func (f *File) wrote(bytes int) {
	f.unsent += bytes
	if f.unsent >= writebackBytes && !f.direct {
		f.unsent = 0
		startWriteback(f.File)
	}
}
