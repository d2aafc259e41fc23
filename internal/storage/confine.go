package storage

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/web"
)

// This file keeps what an input names, such as the segments of a playlist, inside a root.

// ErrOutside reports an input that names what it may not.
var ErrOutside = errors.New("it refers to a file or URL outside the root")

// RootFor returns the folder or URL outside which an input may name nothing, if a local file is held to the given one.
// For no limit, both are "".
func RootFor(name, folder string) string {
	switch {
	case isRemote(name):
		return remoteRootFor(name, folder)
	case folder == "" || IsLocal(name):
		return folder
	}
	name, _, _ = strings.Cut(name, "?")
	host := strings.Index(name, "://") + len("://")
	if last := strings.LastIndexByte(name, '/'); last >= host {
		return name[:last]
	}
	return name
}

// remoteRootFor keeps a file to its own top folder, such as its bucket, at the least: it may have come from anyone.
func remoteRootFor(name, folder string) string {
	if _, isBelow := Below(folder, name); isBelow {
		return folder
	}
	if folder != "" {
		return Dir(name)
	}
	for Dir(name) != name {
		name = Dir(name)
	}
	return name
}

// Climbs reports whether the rest of a name that is not local, after a prefix, could lead a server out of that.
// The query of an HTTP URL cannot, and a signature may hold anything.
func Climbs(name, rest string) bool {
	if isRemote(name) {
		return slices.Contains(strings.Split(rest, "/"), "..")
	}
	if web.Has(name) {
		rest, _, _ = strings.Cut(rest, "?")
	}
	return strings.Contains(rest, "..") || strings.Contains(strings.ToLower(rest), "%2e")
}

// Confine returns the name of a plain file that really is under root, or of anything else that does not climb out
// of it.
func Confine(name string, isPath bool, root string) (string, error) {
	prefix := strings.TrimSuffix(root, "/") + "/"
	if !IsLocal(root) {
		if rest, ok := strings.CutPrefix(name, prefix); ok && !Climbs(name, rest) {
			return name, nil
		}
	} else if isPath {
		if _, err := os.Stat(name); errors.Is(err, fs.ErrNotExist) {
			return "", errors.WithStack(err)
		}
		absolute, _ := filepath.Abs(name) // if that fails, so does the next step
		path, err := filepath.EvalSymlinks(absolute)
		if err == nil && strings.HasPrefix(filepath.ToSlash(path), filepath.ToSlash(prefix)) && IsFile(path) {
			return path, nil
		}
	}
	return "", fault.Mark(errors.Errorf("it refers to a file or URL outside %s", root), ErrOutside)
}
