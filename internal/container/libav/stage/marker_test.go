package stage_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func TestMarkerPutsADiscontinuityAtItsFrameButNotAtTheFirst(t *testing.T) {
	s := avtest.NewStreams(t)
	frames := []av.Packet{packet(t, s.Video, 5000, 0, "v"), packet(t, s.Video, 6000, 0, "v")}
	for i := range frames {
		frames[i].Mark = &playlist.Mark{Discontinuous: true}
	}
	var annotator playlist.Annotator
	run(t, stage.NewMarker(outputs(s.Video)[0], &annotator, nil, &recorder{}), frames...)
	got := annotator.Annotate("out.m3u8", []byte("#EXTM3U\n#EXTINF:1,\na.ts\n#EXTINF:1,\nb.ts\n"))
	if string(got) != "#EXTM3U\n#EXTINF:1,\na.ts\n#EXT-X-DISCONTINUITY\n#EXTINF:1,\nb.ts\n" {
		t.Errorf("playlist: %q", got)
	}
}
