package demux

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func update(m *mediaPlaylist, text string) []playlist.Segment {
	return m.update([]byte(text), playlist.Parse([]byte(text)))
}

func TestOnlyTheFirstPacketOfASegmentHasItsMark(t *testing.T) {
	var lists playlists
	m := lists.add()
	segments := update(m, "#EXTM3U\n#EXTINF:1,\na.ts\n#EXT-X-DISCONTINUITY\n#EXTINF:1,\nb.ts\n#EXT-X-ENDLIST\n")
	for i := range segments {
		if err := m.begin(&segments[i], &endpoint.Input{}); err != nil || m.isUnfinished() != (i == 0) {
			t.Errorf("after segment %d it is unfinished: %t; %v", i, m.isUnfinished(), err)
		}
		m.position += 1000
	}
	video := avtest.NewStreams(t).Video
	passed := 0
	for _, position := range []int64{0, 999, 1000, 1188} {
		mark := lists.markAt(&passed, video, position)
		if got := mark != nil && mark.Discontinuous; got != (position == 1000) {
			t.Errorf("at %d: %+v", position, mark)
		}
	}
}

// FFmpeg goes by sequence numbers, so a segment must keep the one that it is shown with while gaps come and go.
func TestASegmentKeepsItsNumberAsGapsSlideOut(t *testing.T) {
	const window = 4
	gaps := []int{0, 3, 4, 7}
	m := &mediaPlaylist{}
	for first := range 8 {
		text := fmt.Sprintf("#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:%d\n", first)
		for i := first; i < first+window; i++ {
			if slices.Contains(gaps, i) {
				text += "#EXT-X-GAP\n"
			}
			text += fmt.Sprintf("#EXTINF:1,\n%d.ts\n", i)
		}
		segments := update(m, text)
		for i, shown := range playlist.Parse(m.shown(0, segments, false)).Segments {
			gapsBefore, _ := slices.BinarySearch(gaps, int(segments[i].Sequence))
			if want := segments[i].Sequence - int64(gapsBefore); shown.Sequence != want {
				t.Errorf("from %d, %s has the number %d, want %d", first, segments[i].URI, shown.Sequence, want)
			}
		}
	}
}

func TestTheSegmentAfterAGapGetsItsMarks(t *testing.T) {
	segments := update(&mediaPlaylist{}, "#EXTM3U\n#EXTINF:1,\na.ts\n#EXT-X-DISCONTINUITY\n"+
		"#EXT-X-PROGRAM-DATE-TIME:2023-01-01T00:00:00Z\n"+strings.Repeat("#EXT-X-GAP\n#EXTINF:2,\ngap.ts\n", 2)+
		"#EXTINF:1,\nb.ts\n#EXTINF:1,\nc.ts\n")
	var got []playlist.Mark
	for _, s := range segments {
		got = append(got, s.Mark)
	}
	want := []playlist.Mark{{}, {Discontinuous: true, Date: time.Date(2023, 1, 1, 0, 0, 4, 0, time.UTC)}, {}}
	if !slices.Equal(got, want) {
		t.Errorf("got %v, want %v", got, want)
	}
}

func FuzzFieldsOfAMap(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x00\x03\x19\x00\x01\x00\x04\x11\x40\x15bufmax_avg_\x05\x02\x12\x10"))
	f.Fuzz(func(t *testing.T, data []byte) {
		b := box.New("elst", data)
		for _, field := range [][]byte{withoutRates(data), mediaTimes(b), fieldAfterTimes(b)} {
			if len(field) > len(data) {
				t.Errorf("%x has %x in it", data, field)
			}
		}
	})
}
