package demux

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func TestOnlyTheFirstPacketOfASegmentHasItsMark(t *testing.T) {
	text := []byte("#EXTM3U\n#EXTINF:1,\na.ts\n#EXT-X-DISCONTINUITY\n#EXTINF:1,\nb.ts\n#EXT-X-ENDLIST\n")
	var lists playlists
	m := lists.note("in.m3u8", text, playlist.Parse(text))
	lists.noteSegment("a.ts", "a.ts", 0, true).position += 1000
	if !m.isUnfinished() {
		t.Error("the playlist is finished before its last segment")
	}
	lists.noteSegment("b.ts", "b.ts", 0, true)
	video := avtest.NewStreams(t).Video
	passed := 0
	for _, position := range []int64{0, 999, 1000, 1188} {
		mark := lists.markAt(&passed, video, position)
		if got := mark != nil && mark.Discontinuous; got != (position == 1000) {
			t.Errorf("at %d: %+v", position, mark)
		}
	}
}
