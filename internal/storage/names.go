// Package storage is where bytes come from and go to: files, pipes and URLs. It knows nothing of containers.
//
// An [Output] is written under a temporary name, so that its own holds either what it held before or the whole of the
// new, whatever happens. A recording of a live input has its name from the start, and replaces nothing unasked.
// A [Reader] and a [Writer] have goroutines of their own, so that the work in between overlaps
// with them, and never stays blocked in a system call when it should stop.
package storage

import (
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// IsURL reports whether a name is a URL. Only one with "://" is, so that "cam 09:05.ts" is a file.
func IsURL(name string) bool { return strings.Contains(name, "://") }

// Scheme returns the protocol of a URL, or "".
func Scheme(name string) string {
	scheme, _, found := strings.Cut(name, "://")
	if !found {
		return ""
	}
	return strings.ToLower(scheme)
}

// Path returns the file that a file:// URL names, and any other name as it is.
func Path(name string) string {
	if Scheme(name) == "file" {
		return name[len("file://"):]
	}
	return name
}

// IsFile reports whether a name is that of a regular file, which can be read more than once.
func IsFile(name string) bool {
	info, err := os.Stat(Path(name))
	return name != "-" && err == nil && info.Mode().IsRegular()
}

// IsFolder reports whether a name is that of a folder.
func IsFolder(name string) bool {
	info, err := os.Stat(name)
	return err == nil && info.IsDir()
}

// Label returns a name for messages, in which "-" is spelt out, and a URL has no secrets.
func Label(name, dash string) string {
	if name == "-" {
		return dash
	}
	return fault.MaskName(name)
}

var mediaExtensions = strings.Fields(`.ts .m2t .m2ts .mts .trp .tp .tod .mpegts .mpg .mpeg .vob .ps
	.mp4 .m4v .mov .qt .3gp .3g2 .f4v .ismv .lrv .insv
	.mkv .flv .avi .mxf .nut .asf .wtv .h264 .264 .avc .h265 .265 .hevc .m2v .mpv .heif .heic .hif .avif`)

// IsMediaName reports whether a file is media by its extension.
func IsMediaName(path string) bool {
	return slices.Contains(mediaExtensions, strings.ToLower(filepath.Ext(path)))
}

// IsSegmentName reports whether a file is media, or a piece of it, by its extension.
func IsSegmentName(path string) bool {
	return IsMediaName(path) || slices.Contains([]string{".m4s", ".m4a", ".cmfv", ".cmfa", ".aac", ".webm"}, strings.ToLower(filepath.Ext(path)))
}

// Listing is what is below a folder. Its paths are relative to that, and in order.
type Listing struct {
	Media      []string         // the files that are media by their names, and the folders that cannot be read
	Unreadable map[string]error // why, for each such folder
	Others     int              // the number of other files
}

// List lists a folder. Hidden files and folders are passed over, and links to folders are not followed.
func List(folder fs.FS) (Listing, error) {
	l := Listing{Unreadable: map[string]error{}}
	err := fs.WalkDir(folder, ".", func(path string, entry fs.DirEntry, err error) error {
		name := filepath.FromSlash(path)
		switch hidden := path != "." && strings.HasPrefix(filepath.Base(name), "."); {
		case err != nil && path == ".":
			return err
		case err != nil:
			l.Media, l.Unreadable[name] = append(l.Media, name), errors.WithStack(err)
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden || entry.IsDir():
		case IsMediaName(name):
			l.Media = append(l.Media, name)
		default:
			l.Others++
		}
		return nil
	})
	return l, errors.WithStack(err)
}
