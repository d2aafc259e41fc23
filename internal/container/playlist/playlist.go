// Package playlist reads of an HLS playlist (RFC 8216) what libavformat's demuxer does not show.
package playlist

import (
	"bytes"
	"slices"
	"strconv"
	"strings"
	"time"
)

// MaxSize is the limit for a playlist. One that lists a week of two-second segments, each with a date, has half of it.
const MaxSize = 64 << 20

// EndTag says that a playlist will grow no more.
const EndTag = "#EXT-X-ENDLIST"

// Sniff reports whether a file begins like a playlist.
func Sniff(head []byte) bool { return bytes.HasPrefix(head, []byte("#EXTM3U")) }

// IsManifest reports whether a file begins like the manifest of DASH.
func IsManifest(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimLeft(head, "\xEF\xBB\xBF \t\r\n"), []byte("<")) && bytes.Contains(head, []byte("<MPD"))
}

// Playlist is what one version of a playlist says.
type Playlist struct {
	MayGrow  bool          // it lists segments, and has no end tag
	Target   time.Duration // the longest that a segment may be
	HasDates bool
	Unshown  []string // what it has that only a reader of the playlist itself would see
}

// structural are the tags that only say where the media is and how to fetch it, which a muxer says anew.
var structural = strings.Fields(`VERSION TARGETDURATION MEDIA-SEQUENCE DISCONTINUITY DISCONTINUITY-SEQUENCE ENDLIST PLAYLIST-TYPE
	BYTERANGE KEY SESSION-KEY MAP INDEPENDENT-SEGMENTS START ALLOW-CACHE STREAM-INF I-FRAME-STREAM-INF I-FRAMES-ONLY MEDIA
	BITRATE GAP DEFINE PART PART-INF SERVER-CONTROL PRELOAD-HINT RENDITION-REPORT SKIP CONTENT-STEERING PREFETCH`)

// Parse reads a playlist. What is wrong with one is for the demuxer to say.
func Parse(text []byte) (p Playlist) {
	var hasSegments, ended bool
	unshown := func(what string) {
		if !slices.Contains(p.Unshown, what) {
			p.Unshown = append(p.Unshown, what)
		}
	}
	for line := range strings.Lines(string(text)) {
		tag, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		switch name, isExtension := strings.CutPrefix(tag, "#EXT-X-"); {
		case tag == "#EXTINF":
			hasSegments = true
		case tag == EndTag:
			ended = true
		case !isExtension:
			if strings.HasPrefix(tag, "#EXT-") {
				unshown("the playlist's " + tag[1:] + " tags")
			}
		case name == "TARGETDURATION":
			seconds, _ := strconv.ParseFloat(value, 64)
			p.Target = time.Duration(min(max(seconds, 0), 3600) * float64(time.Second))
		case name == "PROGRAM-DATE-TIME":
			p.HasDates = true
		case name == "MEDIA" && strings.Contains(value, "TYPE=SUBTITLES"):
			unshown("the playlist's subtitles")
		case !slices.Contains(structural, name):
			unshown("the playlist's " + tag[1:] + " tags")
		}
	}
	p.MayGrow = hasSegments && !ended
	return p
}
