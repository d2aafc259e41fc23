package backend

import (
	"crypto/sha256"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

var (
	mediaExtensions = strings.Fields(`.ts .m2t .m2ts .mts .trp .tp .tod .mpegts .mpg .mpeg .vob .ps
		.mp4 .m4v .mov .qt .3gp .3g2 .f4v .ismv .lrv .insv
		.mkv .flv .avi .mxf .nut .asf .wtv .h264 .264 .avc .h265 .265 .hevc .m2v .mpv .heif .heic .hif .avif`)
	segmentExtensions = strings.Fields(".m4s .m4a .cmfv .cmfa .aac .webm")
)

func extensionOf(name string) string { return strings.ToLower(filepath.Ext(name)) }

// IsMediaName reports whether a file is media by its extension.
func IsMediaName(name string) bool { return slices.Contains(mediaExtensions, extensionOf(name)) }

// IsListName reports whether a file is a playlist of HLS or a manifest of DASH, by its extension.
func IsListName(name string) bool { return extensionOf(name) == ".m3u8" || extensionOf(name) == ".mpd" }

// IsSegmentName reports whether a file is media, or a piece of it, by its extension.
func IsSegmentName(name string) bool {
	return IsMediaName(name) || slices.Contains(segmentExtensions, extensionOf(name))
}

// TemporaryPrefix returns what the last parts of the temporary names for a target begin with. It follows from the
// target's own, so that the next run finds what a killed one has left.
func TemporaryPrefix(target string) string {
	digest := sha256.Sum256([]byte(filepath.Base(target)))
	return fmt.Sprintf(".mispstamp-%x-", digest[:8])
}

// Numbered returns a name with a number before its extension, or the name itself for zero.
func Numbered(name string, n int) string {
	if n == 0 {
		return name
	}
	extension := filepath.Ext(name)
	return strings.TrimSuffix(name, extension) + "-" + strconv.Itoa(n) + extension
}

// WarnOfRenaming tells that a recording has taken a [Numbered] name.
func WarnOfRenaming(warnings warn.Func, taken, name string) {
	warnings.Tell(warning.OutputRenamed, taken+" exists and is left as it is; this recording is "+name)
}

// Partial returns the nth name, from zero, under which to salvage a target.
func Partial(target string, n int) string {
	if n == 0 {
		return target + ".partial"
	}
	return fmt.Sprintf("%s.partial.%d", target, n)
}
