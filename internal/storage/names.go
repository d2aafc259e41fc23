// Package storage is where bytes come from and go to: files, objects, pipes and URLs. It knows nothing of containers.
//
// An [Output] is written under a temporary name, so that its own holds either what it held before or the whole of the
// new, whatever happens. A recording of a live input has its name from the start, and replaces nothing unasked.
// A [Reader] and a [Writer] have goroutines of their own, so that the work in between overlaps
// with them, and never stays blocked in a system call when it should stop.
package storage

import (
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/bucket"
)

// IsURL reports whether a name is a URL. Only one with "://" is, so that "cam 09:05.ts" is a file.
func IsURL(name string) bool { return strings.Contains(name, "://") && !IsObject(name) }

// IsObject reports whether a name is in a bucket. It is no URL, but stands wherever a path does.
func IsObject(name string) bool { return bucket.Has(name) }

// Join returns the name of something below a folder. A key is not cleaned as a path is.
func Join(folder, name string) string {
	if IsObject(folder) {
		return strings.TrimSuffix(folder, "/") + "/" + filepath.ToSlash(name)
	}
	return filepath.Join(folder, name)
}

// Resolve is [Join] for a relative path that a user has written, whose dots count in a bucket too.
func Resolve(folder, name string) string {
	for name = filepath.Clean(name); IsObject(folder) && strings.HasPrefix(name, ".."+string(filepath.Separator)); {
		folder, name = Dir(folder), name[len("../"):]
	}
	return Join(folder, name)
}

// Dir returns the folder that a file or object is in.
func Dir(name string) string {
	switch last := strings.LastIndexByte(name, '/'); {
	case !IsObject(name):
		return filepath.Dir(name)
	case last < len("s3://"):
		return name
	default:
		return name[:last]
	}
}

// Below returns what follows a folder in a name, if that is below it. Both must be absolute.
func Below(folder, name string) (rest string, ok bool) {
	if IsObject(folder) || IsObject(name) {
		rest, ok = strings.CutPrefix(name, Join(folder, ""))
		return rest, ok && IsObject(folder) && rest != ""
	}
	rest, err := filepath.Rel(folder, name)
	return rest, err == nil && filepath.IsLocal(rest) && rest != "."
}

// Scheme returns the protocol of a URL, or "".
func Scheme(name string) string {
	scheme, _, found := strings.Cut(name, "://")
	if !found || IsObject(name) {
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

// IsFile reports whether a name is that of a regular file or an object, which can be read more than once.
func IsFile(name string) bool {
	info, err := os.Stat(Path(name))
	return IsObject(name) || (name != "-" && err == nil && info.Mode().IsRegular())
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
