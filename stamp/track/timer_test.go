package track_test

import (
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

func TestTimes(t *testing.T) {
	const pulldown, repeats = "I0x3 P3 b1 b2x3 P4", "I0x4 P2 b1x6 P3"
	uneven := func() *video {
		return file(avc, groups(1)).each(func(i int, p *track.Packet) {
			p.PTS = 90 * []int64{0, 500, 7, 300}[i]
			p.DTS = 90 * []int64{-9, 0, 7, 300}[i]
		})
	}
	discard := func(n int) *video {
		return file(avc, groups(2)).each(func(_ int, p *track.Packet) { p.Discard = p.PTS < int64(50+n)*period })
	}
	statedByContainer := raw(st.H264{Reorder: 1}, groups(1))
	statedByContainer.Rate = pal
	rate10 := stamp.Rational{Num: 10, Den: 1}
	for name, c := range map[string]struct {
		v    *video
		rate stamp.Rational
		want []int64
	}{
		"MPEG-2 repeated fields": {v: raw(mpeg2, pulldown), want: []int64{0, 160, 60, 100, 200}},
		"MPEG-2 repeated frames": {v: raw(st.MPEG2{RateCode: 3, Progressive: true}, repeats),
			want: []int64{0, 200, 80, 240}},
		"H.264 repeated fields": {v: raw(st.H264{Rate: pal, Reorder: 1, PicStruct: true, Elaborate: true}, pulldown),
			want: []int64{0, 160, 60, 100, 200}},
		"H.265 repeated frames": {v: raw(st.H265{Rate: pal, Reorder: 1, PicStruct: true}, repeats),
			want: []int64{0, 200, 80, 240}},
		"variable rate":        {v: uneven(), want: []int64{0, 500, 7, 300}},
		"negative PTS":         {v: file(avc, groups(1)).shift(-52 * period), want: []int64{0, 120, 40, 80}},
		"discarded frames":     {v: discard(2), want: []int64{-80, 40, -40, 0, 160, 80, 120}},
		"all discarded":        {v: discard(9), want: []int64{0, 120, 40, 80, 240, 160, 200}},
		"the container's rate": {v: statedByContainer, want: []int64{0, 120, 40, 80}},
		"Rate over PTS":        {uneven(), rate10, []int64{0, 300, 100, 200}},
		"Rate and discards":    {discard(2), rate10, []int64{-200, 100, -100, 0, 400, 200, 300}},
		"Rate over the stated": {raw(mpeg2, pulldown), rate10, []int64{0, 400, 150, 250, 500}},
		"Rate where none is":   {raw(st.H265{Reorder: 1}, groups(1)), rate10, []int64{0, 300, 100, 200}},
	} {
		t.Run(name, func(t *testing.T) {
			out := c.v.inject(t, track.Options{Clock: fromOrigin(), Rate: c.rate})
			equal(t, "times", out.times(t), c.want)
			equal(t, "jumps", out.jumps(t), nil)
			out.warned(t)
		})
	}
}

func TestLongRunOfDiscardedFrames(t *testing.T) {
	v := file(avc, groups(12)).each(func(_ int, p *track.Packet) { p.Discard = p.PTS < (50+32)*period })
	want := v.shown()
	for i := range want {
		want[i] -= 32 * 40
	}
	equal(t, "times", v.stamped(t).times(t), want)
}

func TestTimeIsNeverAccumulated(t *testing.T) {
	e := st.H265{Rate: stamp.Rational{Num: 30000, Den: 1001}, Reorder: 1}
	timed := file(e, groups(500)).each(func(_ int, p *track.Packet) {
		p.PTS = p.PTS/period*3003 + 1
		p.DTS = p.DTS/period*3003 + 1
	})
	for _, v := range []*video{raw(e, groups(500)), timed} {
		for unit, perMicro := range map[stamp.Unit]uint64{stamp.Micro: 1, stamp.Nano: 1000} {
			var want []stamp.Stamp
			for _, p := range v.pictures {
				want = append(want, stamp.Stamp{Count: origin*perMicro + uint64(p.Shown)*1001e6*perMicro/30000,
					Unit: unit, Status: 0x9F})
			}
			equal(t, "stamps", v.inject(t, track.Options{Clock: fromOrigin(), Unit: unit}).stamps(t), want)
		}
	}
}

func TestNoRate(t *testing.T) {
	for name, e := range map[string]st.Encoder{
		"H.264": st.H264{Reorder: 1}, "H.265": st.H265{Reorder: 1}, "MPEG-2": st.MPEG2{},
		"a clock's tick": st.H264{Reorder: 1, Rate: stamp.Rational{Num: 90000, Den: 1}},
	} {
		for _, n := range []int{1, 100} {
			v := raw(e, groups(n))
			if _, err := v.tryInject(track.Options{Clock: fromOrigin()}); !errors.Is(err, track.ErrNoRate) {
				t.Errorf("%s: got %v", name, err)
			}
			// Stripping and extracting need no rate.
			if got := v.inject(t, track.Options{Existing: track.Replace}).extract(t); len(got) != len(v.packets) ||
				got[1].Packet != 2 {
				t.Errorf("%s: extracted %+v", name, got)
			}
		}
	}
}
