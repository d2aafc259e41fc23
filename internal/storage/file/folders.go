package file

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Join implements [backend.Paths].
func (*Backend) Join(folder, name string) string { return filepath.Join(folder, name) }

// Dir implements [backend.Paths].
func (*Backend) Dir(path string) string { return filepath.Dir(path) }

// Below implements [backend.Paths].
func (*Backend) Below(folder, path string) (rest string, ok bool) {
	rest, err := filepath.Rel(folder, path)
	return rest, err == nil && filepath.IsLocal(rest) && rest != "."
}

// Canonical implements [backend.Paths]. The folder must exist.
func (*Backend) Canonical(folder string) (string, error) {
	absolute, err := filepath.Abs(folder)
	if err != nil {
		return "", errors.WithStack(err)
	}
	resolved, err := filepath.EvalSymlinks(absolute)
	return resolved, errors.WithStack(err)
}

func isRegular(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.Mode().IsRegular()
}

func isDir(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}

// IsFile implements [backend.Store].
func (*Backend) IsFile(path string) bool { return path != "-" && isRegular(path) }

// Identify implements [backend.Store]. It takes "-" for the file that standard input may be.
func (*Backend) Identify(path string) (id backend.ID, isFile bool) {
	info, err := os.Stat(path)
	if path == "-" {
		info, err = os.Stdin.Stat()
	}
	if err != nil || !info.Mode().IsRegular() {
		return id, false
	}
	return idOf(path, info)
}

// IsFolder implements [backend.Store].
func (*Backend) IsFolder(_ context.Context, path string) (bool, error) { return isDir(path), nil }

// Reach implements [backend.Store].
func (*Backend) Reach(_ context.Context, folder string) (mayBeAbsent bool, err error) {
	_, err = os.Stat(folder)
	return false, errors.WithStack(err)
}

// MakeFolderFor implements [backend.Store].
func (*Backend) MakeFolderFor(path string) error {
	folder := filepath.Dir(path)
	return fault.InFile(folder, errors.WithStack(os.MkdirAll(folder, 0o777)))
}

// Files implements [backend.Store]. It leaves out none for the prefix.
func (*Backend) Files(_ context.Context, folder, _ string) (names []string, err error) {
	entries, _ := os.ReadDir(filepath.Clean(folder)) // it has those that could be read
	for _, entry := range entries {
		if entry.Type().IsRegular() || isRegular(filepath.Join(folder, entry.Name())) {
			names = append(names, entry.Name())
		}
	}
	return names, nil
}

// List implements [backend.Store].
func (*Backend) List(_ context.Context, folder string) (backend.Listing, error) {
	return list(os.DirFS(folder))
}

func list(folder fs.FS) (backend.Listing, error) {
	l := backend.Listing{Unreadable: map[string]error{}}
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		name := filepath.FromSlash(path)
		isHidden := path != "." && backend.IsHidden(filepath.Base(name))
		switch {
		case err != nil && path == ".":
			return err
		case err != nil:
			l.Media = append(l.Media, name)
			l.Unreadable[name] = errors.WithStack(err)
		case isHidden && entry.IsDir():
			return fs.SkipDir
		case isHidden || entry.IsDir():
		case backend.IsMediaName(name) || backend.IsListName(name):
			l.Media = append(l.Media, name)
			if leadsToSpecial(folder, path, entry) {
				l.Unreadable[name] = errors.WithStack(backend.ErrSpecial)
			}
		default:
			l.Others = append(l.Others, name)
		}
		return nil
	})
	return l, errors.WithStack(err)
}

func leadsToSpecial(folder fs.FS, path string, entry fs.DirEntry) bool {
	if entry.Type().IsRegular() {
		return false
	}
	info, err := fs.Stat(folder, path)
	return err == nil && isSpecial(info)
}
