package media_test

import (
	"fmt"
	"testing"

	"github.com/mispstamp/mispstamp/internal/mediatest"
	"github.com/mispstamp/mispstamp/internal/witness"
	"github.com/mispstamp/mispstamp/media"
)

// What a file of 9,000 more frames costs in allocations is the growth of a few lists, and not one for each frame.
func TestAllocationsDoNotFollowTheFrames(t *testing.T) {
	witness.Slow(t)
	for _, container := range []string{"ts", "mp4", "mkv"} {
		loops := func(n int) string {
			return witness.Make(t, "in."+container, fmt.Sprintf("-stream_loop %d -i {} -map 0 -c copy", n-1), witness.Fixture("h264"))
		}
		short, long, out := loops(30), loops(330), witness.Temp(t, "out."+container)
		for _, engine := range mediatest.Engines {
			options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Engine, o.Overwrite = engine, true })
			allocations := func(in string) float64 {
				return testing.AllocsPerRun(1, func() {
					_, err := media.Insert(t.Context(), in, out, options)
					if err == nil {
						err = media.Extract(t.Context(), out, options, func(media.Row) error { return nil })
					}
					if err != nil {
						t.Fatal(err)
					}
				})
			}
			if more := allocations(long) - allocations(short); more > 900 {
				t.Errorf("%s, engine %s: %v more allocations", container, engine, more)
			}
		}
	}
}
