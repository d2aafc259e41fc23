package playlist

import (
	"bytes"
	"regexp"

	"github.com/pkg/errors"
)

// IsManifest reports whether a file begins like the manifest of DASH.
func IsManifest(head []byte) bool {
	text := bytes.TrimLeft(head, "\xEF\xBB\xBF \t\r\n") // a byte order mark, and white space
	return bytes.HasPrefix(text, []byte("<")) && bytes.Contains(head, []byte("<MPD"))
}

// Manifest is what libavformat's demuxer would get wrong of one (ISO/IEC 23009-1).
type Manifest struct {
	Text      []byte // for the demuxer to read
	Implied   bool   // the number of segments must be worked out from their duration
	HasEvents bool
}

var (
	periodTag  = regexp.MustCompile(`<Period[\s>]`)
	listNumber = regexp.MustCompile(`(<SegmentList\b[^>]*?)\sstartNumber\s*=\s*("[^"]*"|'[^']*')`)
)

// ReadManifest refuses one of which the demuxer would read only a part.
func ReadManifest(text []byte) (Manifest, error) {
	has := func(word string) bool { return bytes.Contains(text, []byte(word)) }
	if periods := len(periodTag.FindAllIndex(text, -1)); periods > 1 {
		return Manifest{}, errors.Errorf("its manifest has %d periods, and FFmpeg would read only the longest; "+
			"make a manifest for each", periods)
	}
	m := Manifest{
		Text:      text,
		Implied:   has("SegmentTemplate") && !has("SegmentTimeline"),
		HasEvents: has("<EventStream"),
	}
	if !has(`"dynamic"`) { // the demuxer takes the first number of a list for how many segments to pass over
		m.Text = listNumber.ReplaceAll(text, []byte("$1"))
	}
	return m, nil
}

var concatFile = regexp.MustCompile(`(?m)^[ \t]*file[ \t]+(.*?)[ \t\r]*$`)

// ConcatFiles returns the names in one of FFmpeg's concat lists.
func ConcatFiles(text []byte) (names []string) {
	for _, line := range concatFile.FindAllSubmatch(text, -1) {
		var name []byte
		quoted, escaped := false, false
		for _, c := range line[1] {
			switch {
			case c == '\'' && !escaped:
				quoted = !quoted
			case c == '\\' && !escaped && !quoted:
				escaped = true
			default:
				name = append(name, c)
				escaped = false
			}
		}
		names = append(names, string(name))
	}
	return names
}
