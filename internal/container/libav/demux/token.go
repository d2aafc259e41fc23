package demux

import (
	"fmt"
	"path"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// token is what FFmpeg is shown in place of a URI, so that what it then asks for is known exactly.
type token struct {
	rendition int
	kind      tokenKind
	segment   int // among those that FFmpeg was last shown of the rendition; for a map, the first that has it
}

type tokenKind string

const (
	playlistToken tokenKind = "playlist"
	mapToken      tokenKind = "map"
	segmentToken  tokenKind = "segment"
)

// The names by which FFmpeg knows the input itself. They have no folder, so that it asks for a URI as that is written.
const (
	ownPlaylist = "rendition0-playlist0.m3u8"
	ownManifest = "mispstamp-input.mpd"
)

func (t token) name(extension string) string {
	return fmt.Sprintf("rendition%d-%s%d%s", t.rendition, t.kind, t.segment, extension)
}

// segmentTemplate returns the template of DASH for the tokens of a rendition's segments.
func segmentTemplate(rendition int) string {
	return fmt.Sprintf("rendition%d-%s$Number$.mp4", rendition, segmentToken)
}

var tokenName = regexp.MustCompile(`^rendition(\d{1,9})-(playlist|map|segment)(\d{1,9})\.\w+$`)

func parseToken(name string) (t token, ok bool) {
	parts := tokenName.FindStringSubmatch(name)
	if parts == nil {
		return t, false
	}
	t.rendition, _ = strconv.Atoi(parts[1]) // both are short numbers
	t.segment, _ = strconv.Atoi(parts[3])
	t.kind = tokenKind(parts[2])
	return t, true
}

// ownExtensions are those of the formats that FFmpeg takes for a segment under no other.
var ownExtensions = strings.Fields(".aac .ac3 .eac3 .ec3 .mp2 .mp3 .flac .ogg .oga .ogv .wav .vtt .webvtt .mkv .avi")

// shownExtension returns that of a segment's token. Under .ts FFmpeg takes a transport stream, an MP4 and AAC.
func shownExtension(s *playlist.Segment) string {
	if own := strings.ToLower(path.Ext(playlist.PathOf(s.File))); slices.Contains(ownExtensions, own) {
		return own
	}
	return ".ts"
}
