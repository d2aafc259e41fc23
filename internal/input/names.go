package input

import (
	"io/fs"
	"path/filepath"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

var mediaExtensions = strings.Fields(`.ts .m2t .m2ts .mts .trp .tp .tod .mpegts .mpg .mpeg .vob .ps
	.mp4 .m4v .mov .qt .3gp .3g2 .f4v .ismv .lrv .insv
	.mkv .flv .avi .mxf .nut .asf .wtv .h264 .264 .avc .h265 .265 .hevc .m2v .mpv .heif .heic .hif .avif`)

// IsMediaName reports whether a file is media by its extension.
func IsMediaName(path string) bool {
	return slices.Contains(mediaExtensions, strings.ToLower(filepath.Ext(path)))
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
