package told

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
)

// logOf returns the lines of -debug_ts for some packets, whose times are in milliseconds and are moved by a second. The
// second line of each comes so many packets late.
func logOf(pts []int, dts []string, late int) string {
	line := func(stage string, i, shift int) string {
		return fmt.Sprintf("%s -> ist_index:0:0 type:video pkt_pts:%d pkt_pts_time:%g pkt_dts:%s\n",
			stage, pts[i]+shift, float64(pts[i]+shift)/1000, dts[i])
	}
	log := ""
	for i := range len(pts) + late {
		if i < len(pts) {
			log += line("demuxer", i, 0)
		}
		if i >= late {
			log += line("demuxer+ffmpeg", i-late, 1000)
		}
	}
	return log
}

func TestTimingsComeInDisplayOrder(t *testing.T) {
	pts := []int{0, 120, 40, 80, 160}
	for name, c := range map[string]struct {
		dts  string
		late int
	}{
		"one thread":          {"960 1000 1040 1080 1120", 0},
		"two threads":         {"960 1000 1040 1080 1120", 2},
		"no DTS at the start": {"NOPTS NOPTS 1000 1040 1080", 0},
	} {
		timings := NewTimings(strings.NewReader(logOf(pts, strings.Fields(c.dts), c.late)), 0, "")
		timings.base = stamp.Rational{Num: 1, Den: 1000}
		for _, want := range slices.Sorted(slices.Values(pts)) {
			own := time.Duration(want) * time.Millisecond
			if got, err := timings.next(); err != nil || got != (timing{own, own + time.Second}) {
				t.Errorf("%s: %v, %v; want the frame at %s", name, got, err, own)
			}
		}
		if _, err := timings.next(); !errors.Is(err, io.EOF) {
			t.Errorf("%s ends with %v", name, err)
		}
	}
}

func FuzzLogs(f *testing.F) {
	f.Add(logOf([]int{0, 80, 40}, []string{"0", "NOPTS", "40"}, 1))
	f.Add("3 1/25 2 7200 1/90000\n4 1/25 18446744073709551615 9223372036854775807 0/1 2\n")
	f.Fuzz(func(t *testing.T, text string) {
		timings := NewTimings(strings.NewReader(text), 0, "")
		timings.base = stamp.Rational{Num: 1, Den: 1000}
		lines := ReadLines(strings.NewReader(text))
		for given := 0; ; given++ {
			_, errTimings := timings.next()
			if _, errLines := lines(); errTimings != nil && errLines != nil {
				return
			}
			if given > strings.Count(text, "\n") {
				t.Fatal("it gives more than there are lines")
			}
		}
	})
}
