package endpoint

import (
	"maps"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// This file translates between our names and FFmpeg's.

var protocolPrefix = regexp.MustCompile(`^[[:alnum:]+.-]+:`)

// pathOf returns the file that FFmpeg takes a name for, if it does.
func pathOf(name string) (path string, ok bool) {
	if path, ok := strings.CutPrefix(name, "file:"); ok {
		return path, true
	}
	return name, !protocolPrefix.MatchString(name) || filepath.VolumeName(name) != ""
}

// fileURL returns a path as FFmpeg is to be given it.
func fileURL(path string) string { return "file:" + filepath.ToSlash(path) }

// fileOptions are the options of FFmpeg's own file protocol.
var fileOptions = []string{"truncate", "blocksize", "follow", "seekable"}

// HasFileOption reports whether the user's options can be obeyed only if FFmpeg itself opens the file.
func HasFileOption(options shim.Options) bool {
	return slices.ContainsFunc(fileOptions, func(key string) bool { return options[key] != "" })
}

// WithoutFileOptions returns the user's options but for those of FFmpeg's file protocol.
func WithoutFileOptions(options shim.Options) shim.Options {
	rest := maps.Clone(options)
	maps.DeleteFunc(rest, func(key, _ string) bool { return slices.Contains(fileOptions, key) })
	return rest
}

// remoteFolder is where FFmpeg is told that the files of remote stores lie, each store's in a folder that is named by
// its scheme. Its demuxers ask for no protocol that they do not know.
const remoteFolder = "/dev/null/"

func remoteURL(name string) string {
	scheme, rest, _ := strings.Cut(name, "://")
	return "file:" + remoteFolder + strings.ToLower(scheme) + "/" + rest
}

// borrowedURL is for a caller's reader or writer. It keeps the extension, which tells FFmpeg the format, but its
// protocol is none that FFmpeg has, so that neither the name nor one beside it can be opened.
func borrowedURL(name string) string { return "caller:stream" + path.Ext(filepath.Base(name)) }

// NameOf returns the file, object or URL that FFmpeg means.
func NameOf(url string) string {
	name := strings.TrimPrefix(url, "file:")
	if inside, ok := strings.CutPrefix(name, remoteFolder); ok {
		scheme, rest, _ := strings.Cut(inside, "/")
		if remote := scheme + "://" + path.Clean(rest); storage.CapabilitiesOf(remote).Remote {
			return remote
		}
	}
	return name
}

// LocalFile returns the path of a file that FFmpeg has named, if that is in the file system and exists.
func LocalFile(url string) (path string, exists bool) {
	path = strings.TrimPrefix(url, "file:")
	return path, storage.IsFile(path)
}

// ShortName returns what the user is told of a file that a muxer writes. A local one loses its folder, which may be a
// hidden one of ours.
func ShortName(url string) string {
	if storage.IsLocal(url) {
		url = filepath.Base(url)
	}
	return strings.TrimPrefix(url, "file:")
}

// PrivateFolder returns the start of the name of a file that a muxer writes, as far as that means nothing to the
// file's readers. A URL has no such part.
func PrivateFolder(url string) string {
	if storage.IsURL(url) {
		return ""
	}
	folder, _ := path.Split(url)
	return folder
}

// IsServed reports whether the input comes from a server, which keeps a playlist up to date or ends it, and is not
// simply a stored file.
func (in *Input) IsServed() bool { return storage.IsURL(in.Address()) }
