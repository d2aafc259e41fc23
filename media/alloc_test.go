package media_test

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"runtime"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// What a file of 9,000 more frames costs in allocations is the growth of a few lists, and not one for each frame.
func TestAllocationsDoNotFollowTheFrames(t *testing.T) {
	oracle.Slow(t)
	for _, container := range []string{"ts", "mp4", "mkv"} {
		loops := func(n int) string {
			return oracle.Make(t, "in."+container, fmt.Sprintf("-stream_loop %d -i {} -map 0 -c copy", n-1),
				oracle.Fixture("h264"))
		}
		short := loops(30)
		long := loops(330)
		out := oracle.Temp(t, "out."+container)
		for _, engine := range mediatest.Engines {
			options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
				o.Engine, o.Overwrite = engine, true
			})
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

// Pictures are compared by three more readers of the two files, and the index of a long MP4 has tens of megabytes.
func TestReadersOfOneFileShareItsIndex(t *testing.T) {
	const padding = 32 << 20
	data := oracle.Read(t, mediatest.Stamped(t, oracle.In(t, "h264", "mp4"), "source.mp4", mediatest.FromStart()))
	moov := data[bytes.LastIndex(data, []byte("moov"))-4:]
	binary.BigEndian.PutUint32(moov, uint32(len(moov)+padding))
	in := oracle.Write(t, "in.mp4",
		slices.Concat(data, binary.BigEndian.AppendUint32(nil, padding), []byte("free"), make([]byte, padding-8)))
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	mediatest.Equal(t, "verdict", "pass",
		mediatest.Verdict(t, in, media.Options{Against: in, Match: media.MatchPictures}))
	runtime.ReadMemStats(&after)
	if copies := (after.TotalAlloc - before.TotalAlloc) / padding; copies > 2 {
		t.Errorf("as much was allocated as %d copies of the index take", copies)
	}
}
