package track_test

import (
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp/track"
)

func TestFilledInTimestamps(t *testing.T) {
	const field = period / 2
	gaps := transport(mpeg2, groups(2)).shift(-50 * period).each(func(i int, p *track.Packet) {
		if i%4 != 0 {
			p.PTS = none
			p.DTS = none
		}
	})
	avi := file(mpeg2, groups(1)).each(func(i int, p *track.Packet) {
		p.PTS = none
		p.DTS = int64(i) * period
	})
	for name, c := range map[string]struct {
		v                  *video
		pts, dts, duration []int64 // in fields
	}{
		"no reordering": {raw(st.H264{Rate: pal}, "I0 P1 P2"), []int64{0, 2, 4}, []int64{0, 2, 4}, []int64{2, 2, 2}},
		"pyramid": {raw(hevc, "I0 P4 B2 b1 b3"), []int64{0, 8, 4, 2, 6}, []int64{-4, -2, 0, 2, 4},
			[]int64{2, 2, 2, 2, 2}},
		"pulldown": {raw(mpeg2, "I0x3 P3 b1 b2x3"), []int64{0, 8, 3, 5}, []int64{-3, 0, 3, 5},
			[]int64{3, 2, 2, 3}},
		"fields": {raw(mpeg2, "I0t P0b P2t P2b b1"), []int64{0, 1, 4, 5, 2}, []int64{-2, -1, 0, 1, 2},
			[]int64{1, 1, 1, 1, 2}},
		"field pairs": {raw(mpeg2, "I0t P0b P2t P2b b1").paired(), []int64{0, 4, 2}, []int64{-2, 0, 2},
			[]int64{2, 2, 2}},
		"AVI": {avi, []int64{0, 6, 2, 4}, []int64{-2, 0, 2, 4}, []int64{2, 2, 2, 2}},
		"gaps": {gaps, []int64{0, 6, 2, 4, 12, 8, 10}, []int64{-2, 0, 2, 4, 6, 8, 10},
			[]int64{2, 2, 2, 2, 2, 2, 2}},
	} {
		t.Run(name, func(t *testing.T) {
			for i, got := range c.v.stamped(t).results {
				equal(t, "PTS, DTS and duration", []int64{got.PTS, got.DTS, got.Duration},
					[]int64{c.pts[i] * field, c.dts[i] * field, c.duration[i] * field})
			}
		})
	}
}

func TestDTSRisesWhenReorderingDeepens(t *testing.T) {
	v := raw(st.H264{Rate: pal}, "I0 P1 P2").then(raw(avc, "I0 P4 B2 b1 b3"))
	last := none
	for i, got := range v.stamped(t).results {
		if got.DTS <= last || got.DTS > got.PTS {
			t.Errorf("packet %d has the DTS %d after %d, and the PTS %d", i, got.DTS, last, got.PTS)
		}
		last = got.DTS
	}
}
