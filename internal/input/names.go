package input

import (
	"io/fs"
	"os"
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

// Tree lists the files below a folder that are media by their names, as paths relative to it and in order, and counts
// the others. Hidden files and folders are passed over, and links to folders are not followed.
func Tree(folder string) (media []string, others int, err error) {
	err = fs.WalkDir(os.DirFS(folder), ".", func(path string, entry fs.DirEntry, err error) error {
		switch hidden := path != "." && strings.HasPrefix(filepath.Base(path), "."); {
		case err != nil:
			return err
		case hidden && entry.IsDir():
			return fs.SkipDir
		case hidden || entry.IsDir():
		case IsMediaName(path):
			media = append(media, filepath.FromSlash(path))
		default:
			others++
		}
		return nil
	})
	return media, others, errors.WithStack(err)
}
