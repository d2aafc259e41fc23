package mux

import (
	"path"
	"regexp"
	"strings"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// aliasFolder is what a muxer is told in place of a folder that it could not work with. Muxers neither rename nor
// delete behind our back what has a URL of HTTP. Each name is turned back before it is opened, so none is looked up.
const aliasFolder = "http://output.invalid/"

var (
	// placeholder is what the HLS muxer fills in anywhere in a path. It has no way to escape that.
	placeholder = regexp.MustCompile(`%(\d*d|[vV])`)
	// unsafeInURI has what a player would not take for part of a file's name, and the %v that is to stay.
	unsafeInURI = regexp.MustCompile(`%v|[%#?]`)
)

// naming is how a muxer that opens files by itself is told the output's name.
type naming struct {
	url    string // for the muxer
	folder string // that aliasFolder stands for, or ""
}

func newNaming(out *container.Output, url string) naming {
	folder, name := path.Split(url)
	switch {
	case strings.HasSuffix(out.Format, "segment"): // only the last part of the path is a pattern
		return naming{url: strings.ReplaceAll(folder, "%", "%%") + name}
	case out.Format == muxers.DASH && out.IsPath() && !storage.IsLocal(url): // it could delete nothing in a bucket
	case out.Format == muxers.HLS && placeholder.MatchString(folder) && !isPatternMeant(out.Options, folder):
	default:
		return naming{url: url}
	}
	return naming{url: aliasFolder + name, folder: folder}
}

// isPatternMeant reports whether the user has asked the HLS muxer to fill in the name of a folder.
func isPatternMeant(options shim.Options, folder string) bool {
	return isTrue(options["strftime"]) || (options["var_stream_map"] != "" && strings.Contains(folder, "%v"))
}

// real returns a URL or a text of the muxer's with the output's own folder.
func (n naming) real(text string) string {
	if n.folder == "" {
		return text
	}
	return strings.ReplaceAll(text, aliasFolder, n.folder)
}

// addSegmentPattern names the segments of HLS after their playlist, as the muxer would, but with an underscore for
// each character that the muxer or a player would take for something else.
func (n naming) addSegmentPattern(options shim.Options, t *Target) {
	user := t.Output.Options
	if t.Outer.Name != muxers.HLS || !t.Output.IsPath() || isTrue(user["strftime"]) {
		return
	}
	folder, name := path.Split(n.url)
	stem := strings.TrimSuffix(name, path.Ext(name))
	safe := unsafeInURI.ReplaceAllStringFunc(stem, func(found string) string {
		if found == "%v" {
			return found
		}
		return "_"
	})
	if safe == stem {
		return
	}
	ending := ".ts"
	if t.Inner.Name == container.MP4 {
		ending = ".m4s"
	}
	if !strings.Contains(user["hls_flags"], "single_file") {
		ending = "%d" + ending
	}
	options["hls_segment_filename"] = folder + safe + ending
}
