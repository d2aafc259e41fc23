package file

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"syscall"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/commit"
)

// coarsestTime is the step in which the coarsest file system, FAT, keeps the time of a file.
const coarsestTime = 2 * time.Second

// place is the file system as a [commit.Place]. The mark of a file is its size and its time, which a rename keeps.
type place struct {
	disk    Disk
	options backend.WriteOptions
	main    string
}

func (b *Backend) target(main string, options backend.WriteOptions) (commit.Target, error) {
	main, err := absolute(main)
	return commit.Target{Store: b, Place: place{b.disk, options, main}, Main: main, Options: options}, err
}

// absolute is [filepath.Abs], but ".." leads where the system would go if the working folder was reached by a link.
func absolute(path string) (string, error) {
	if !filepath.IsAbs(path) && !filepath.IsLocal(path) {
		if here, err := (&Backend{}).Canonical("."); err == nil && path[0] == '.' {
			return filepath.Join(here, path), nil
		}
	}
	path, err := filepath.Abs(path)
	return path, errors.WithStack(err)
}

// Recover implements [backend.Store].
func (b *Backend) Recover(ctx context.Context, main string, options backend.WriteOptions) (bool, error) {
	target, err := b.target(main, options)
	if err != nil {
		return false, err
	}
	return target.Recover(ctx)
}

func markOf(info fs.FileInfo) string {
	return fmt.Sprintf("%d@%d", info.Size(), info.ModTime().UnixNano())
}

// Look implements [commit.Place].
func (place) Look(_ context.Context, name string) (commit.State, error) {
	info, err := os.Lstat(name)
	if err != nil { // whatever else is wrong shows when it is written
		return commit.State{}, nil
	}
	if info.Mode()&fs.ModeSymlink != 0 {
		if followed, err := os.Stat(name); err == nil {
			info = followed
		}
	}
	if info.IsDir() {
		return commit.State{}, fault.InFile(name, errors.WithStack(fault.ErrFolder))
	}
	return commit.State{Exists: true, Version: versionOf(info), Mark: markOf(info)}, nil
}

// Admit implements [commit.Place].
func (p place) Admit(name string) error { return checkInside(p.options.Root, filepath.Dir(name)) }

// setExactTime gives a file the time of this very moment. The system's own moves only every few milliseconds, and a
// rival's file may have the same size.
func setExactTime(path string) {
	_ = os.Chtimes(path, time.Time{}, time.Now()) // where that is not allowed, the coarser one must do
}

// Ready implements [commit.Place].
func (p place) Ready(f commit.File, old commit.State) (string, error) {
	if f.Name != p.main { // see [set.Commit]
		setExactTime(f.Staged)
	}
	info, err := os.Stat(f.Staged)
	if err != nil {
		return "", errors.WithStack(err)
	}
	if !old.Exists {
		return markOf(info), nil
	}
	if markOf(info) == old.Mark {
		if err := os.Chtimes(f.Staged, time.Time{}, info.ModTime().Add(coarsestTime)); err != nil {
			return "", errors.WithStack(err)
		}
	}
	file, err := os.OpenFile(f.Staged, syncMode, 0)
	if err != nil {
		return "", errors.WithStack(err)
	}
	defer file.Close()
	if replaced, err := os.Stat(f.Name); err == nil {
		inheritOrWarn(file, f.Name, replaced, p.options.Warn)
	}
	info, err = file.Stat()
	if err != nil {
		return "", errors.WithStack(err)
	}
	return markOf(info), nil
}

// Put implements [commit.Place].
func (p place) Put(ctx context.Context, f commit.File, replace bool) error {
	if ctx.Err() != nil {
		return errors.WithStack(context.Cause(ctx))
	}
	err := inFolder(f.Name, func() error { return rename(p.disk, f.Staged, f.Name, replace) })
	if errors.Is(err, syscall.EXDEV) {
		return p.duplicate(f.Staged, f.Name, replace)
	}
	return err
}

// inFolder makes a file, and its folder if that turns out to be missing.
func inFolder(name string, create func() error) error {
	if err := create(); !errors.Is(err, fs.ErrNotExist) {
		return err
	}
	if err := os.MkdirAll(filepath.Dir(name), 0o777); err != nil {
		return errors.WithStack(err)
	}
	return create()
}

// Write implements [commit.Place].
func (p place) Write(_ context.Context, name string, text []byte) error {
	old, _ := os.Stat(name) // it is nil if there is none
	made, err := newTemporary(p.disk, name, old, backend.WriteOptions{Original: p.options.Original})
	if err != nil {
		return err
	}
	defer made.Abort()
	if _, err := made.Write(text); err != nil {
		return err
	}
	return made.moveTo(name, true)
}

// Copy implements [commit.Place]. The copy is a hard link where there are such, and that of a symbolic link is one.
func (p place) Copy(_ context.Context, from, to string) error {
	info, err := os.Lstat(from)
	if err != nil {
		return errors.WithStack(err)
	}
	link := func(name string) error { return p.disk.Link(from, name) }
	if resolved, err := filepath.EvalSymlinks(from); info.Mode()&fs.ModeSymlink != 0 && err == nil {
		link = func(name string) error { return os.Symlink(resolved, name) }
	}
	err = inFolder(to, func() error { return link(to) })
	if errors.Is(err, fs.ErrExist) {
		// The name is beside the copy that it is made from, with which it is removed if this is killed.
		spare := temporaryName(from, 0)
		_ = os.Remove(spare) // it is there only after a kill
		if err = link(spare); err == nil {
			err = rename(p.disk, spare, to, true)
		}
	}
	if err != nil {
		return p.duplicate(from, to, true)
	}
	return nil
}

// duplicate copies the bytes, time and attributes of a file.
func (p place) duplicate(from, to string, replace bool) error {
	source, err := os.Open(from)
	if err != nil {
		return errors.WithStack(err)
	}
	defer source.Close()
	info, err := source.Stat()
	if err != nil {
		return errors.WithStack(err)
	}
	file, err := claimFile(to, private)
	if err != nil {
		return err
	}
	made := &temporary{writer: writer{disk: p.disk, file: file}}
	defer made.Abort()
	inherit(file, from, info) // whoever replaces a file has been warned of its owner
	if _, err := io.Copy(made, source); err != nil {
		return errors.WithStack(err)
	}
	if err := os.Chtimes(file.Name(), time.Time{}, info.ModTime()); err != nil {
		return errors.WithStack(err)
	}
	return made.moveTo(to, replace)
}

// Remove implements [commit.Place].
func (place) Remove(_ context.Context, name string) error {
	if err := os.Remove(name); !errors.Is(err, fs.ErrNotExist) {
		return errors.WithStack(err)
	}
	return nil
}

// RemoveAll implements [commit.Place].
func (place) RemoveAll(_ context.Context, folder string) error {
	return errors.WithStack(os.RemoveAll(folder))
}

// Persist implements [commit.Place].
func (place) Persist(folders []string) {
	for _, folder := range folders {
		syncFolder(folder)
	}
}

// Lock implements [commit.Place].
func (place) Lock(ctx context.Context, name string) (commit.Lock, error) {
	return waitForLock(ctx, name)
}
