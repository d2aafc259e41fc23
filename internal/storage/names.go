package storage

import (
	"path/filepath"
	"strings"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Scheme returns the protocol of a URL, or "".
func Scheme(name string) string {
	if !IsURL(name) {
		return ""
	}
	scheme, _, _ := strings.Cut(name, "://")
	return strings.ToLower(scheme)
}

// Path returns the file that a file:// URL names, and any other name as it is.
func Path(name string) string {
	if Scheme(name) == "file" {
		return name[len("file://"):]
	}
	return name
}

// Label returns a name for messages, in which "-" is spelt out, and a URL has no secrets.
func Label(name, dash string) string {
	if name == "-" {
		return dash
	}
	return fault.MaskName(name)
}

// Join returns the name of something below a folder.
func Join(folder, name string) string { return storeOf(folder).Join(folder, name) }

// Resolve is [Join] for a relative path that a user has written, whose dots count in every store.
func Resolve(folder, name string) string {
	const up = ".." + string(filepath.Separator)
	name = filepath.Clean(name)
	for isRemote(folder) && strings.HasPrefix(name, up) {
		folder = Dir(folder)
		name = name[len(up):]
	}
	return Join(folder, name)
}

// Dir returns the folder that a file is in.
func Dir(name string) string { return storeOf(name).Dir(name) }

// Below returns what follows a folder in a name, if that is below it. Both must be absolute.
func Below(folder, name string) (rest string, ok bool) {
	backends := NewBackends(Config{})
	store := backends.StoreFor(folder)
	if store != backends.StoreFor(name) {
		return "", false
	}
	return store.Below(folder, name)
}

// Canonical returns the name of a folder in the form that all names below it begin with: absolute, and with no links.
func Canonical(folder string) (string, error) { return storeOf(folder).Canonical(folder) }

// IsMediaName reports whether a file is media by its extension.
func IsMediaName(name string) bool { return backend.IsMediaName(name) }

// IsListName reports whether a file is a playlist of HLS or a manifest of DASH, by its extension.
func IsListName(name string) bool { return backend.IsListName(name) }

// IsSegmentName reports whether a file is media, or a piece of it, by its extension.
func IsSegmentName(name string) bool { return backend.IsSegmentName(name) }
