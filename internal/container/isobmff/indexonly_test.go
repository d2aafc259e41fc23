package isobmff

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// FuzzIndex reads the tags and places the timed tracks of any index. It requires that a tag is short, and that a
// sample is found where the index has it.
func FuzzIndex(f *testing.F) {
	const maxSamples = 1 << 16 // more only take time
	cues := oracle.Write(f, "cues.srt", []byte("1\n00:00:00,100 --> 00:00:00,600\none\n"))
	path := oracle.Make(f, "in.mp4", "-i {} -i {} -map 0:v -map 1 -c:v copy -c:s mov_text -output_ts_offset -0.25 "+
		"-movflags use_metadata_tags -metadata com.android.capture.fps=240", oracle.Fixture("h264"), cues)
	f.Add(oracle.Boxes(oracle.Read(f, path), "moov")[0])
	f.Fuzz(func(t *testing.T, moov []byte) {
		file := OfIndex(t.Context(), moov)
		if file == nil {
			return
		}
		if tag := file.Info().Tags[container.CaptureRateTag]; len(tag) > 32 {
			t.Errorf("the capture rate is %q", tag)
		}
		for i, track := range file.tracks {
			timed := file.TimedTrack(i)
			samples := track.table.cursor()
			if s, ok := samples.next(); ok && timed != nil && track.table.sizes.count < maxSamples {
				if _, found := timed.Place(s.offset, s.size, 0); !found {
					t.Errorf("the first sample of stream %d is not found", i)
				}
			}
		}
	})
}
