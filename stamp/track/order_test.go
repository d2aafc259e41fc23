package track_test

import (
	"fmt"
	"slices"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp/track"
)

func TestOrderWithoutPTS(t *testing.T) {
	const pyramid = "I0 P4 B2 b1 b3 P8 B6 b5 b7 I9 P11 b10"
	const reset = "I0 P3 b1 b2 M4 P7 b5 b6 M8 P10 b9"
	const open = "I0 P3 b1 b2 i6 l4 l5 P9 b7 b8 i12 l10 l11 P15 b13 b14 i18 l16 l17 P19"
	chain := "I0"
	for i := 1; i < 40; i += 2 {
		chain += fmt.Sprintf(" b%d P%d", i, i+1)
	}
	for name, c := range map[string]struct {
		e     st.Encoder
		lists []string
	}{
		"POC type 0":            {avc, []string{groups(20), pyramid, reset, open}},
		"POC type 0, elaborate": {st.H264{Rate: pal, Reorder: 2, Elaborate: true}, []string{pyramid, reset}},
		"reordering not stated": {st.H264{Rate: pal, Reorder: -1}, []string{groups(20), pyramid}},
		"reordering belied":     {st.H264{Rate: pal}, []string{groups(20), pyramid}},
		"POC type 1": {st.H264{Rate: pal, Reorder: 2, POCType: 1},
			[]string{groups(40), pyramid, reset, open}},
		"POC type 1, elaborate": {st.H264{Rate: pal, Reorder: 2, POCType: 1, Elaborate: true},
			[]string{pyramid, reset}},
		"POC type 2":       {st.H264{Rate: pal, POCType: 2}, []string{chain, "I0 P1 M2 P3 I4 I5 P6"}},
		"H.265":            {hevc, []string{groups(20), pyramid, open, "i2 l0 l1 P5 b3 b4", "I2 b0 b1 P3"}},
		"H.265, elaborate": {st.H265{Rate: pal, Reorder: 2, Elaborate: true}, []string{pyramid, open}},
		// Counted from frame 1 and not from 7, frame 14 would seem to go back.
		"H.265 sub-layers": {hevc, []string{"I0 P7 B4@1 B2@2 B3@2 B5@2 B6@2 B1@2 P14 B11@1 b8 b9 b10 b12 b13"}},
		"MPEG-2":           {mpeg2, []string{groups(400), open, "I2 b0 b1 P5 b3 b4 I6 P8 b7"}},
	} {
		for i, list := range c.lists {
			t.Run(fmt.Sprint(name, "/", i), func(t *testing.T) {
				v := raw(c.e, list)
				out := v.stamped(t)
				equal(t, "times", out.times(t), v.shown())
				out.warned(t)
			})
		}
	}
}

// Without the unit, the counts of the leading pictures would put them among the frames before it.
func TestEndOfSequence(t *testing.T) {
	for _, f := range []st.Framing{st.AnnexB, st.Length4} {
		v := framed(hevc, f, "I0 P3 b1 b2").then(framed(hevc, f, "i4 l2 l3 P5"))
		v.Raw = true
		v.packets[3].Data = append(v.packets[3].Data, f.Packet(hevc.EndOfSequence())...)
		equal(t, "times", v.stamped(t).times(t), []int64{0, 120, 40, 80, 240, 160, 200, 280})
	}
}

func TestStartInMidGroup(t *testing.T) {
	for _, e := range []st.Encoder{avc, st.H264{Rate: pal, Reorder: 1, POCType: 1}, hevc, mpeg2} {
		for _, known := range []bool{true, false} {
			t.Run(fmt.Sprint(e.Codec(), " with headers: ", known), func(t *testing.T) {
				v := raw(e, groups(6)+" I19 P21 b20")
				v.packets = v.packets[13:] // P15 b13 b14 P18 …
				want := []int64{80, 0, 40, 200, 120, 160, 240, 320, 280}
				if known {
					v.Extradata = e.Extradata(st.AnnexB)
				} else if e != st.Encoder(mpeg2) { // no decoder can show these, and they keep their order
					slices.Sort(want[:6])
				}
				equal(t, "times", v.stamped(t).times(t), want)
			})
		}
	}
}

func TestJoinedRawStreams(t *testing.T) {
	for _, e := range []st.Encoder{avc, hevc, mpeg2} {
		v := raw(e, groups(1)).then(raw(e, groups(1)))
		equal(t, e.Codec().String(), v.stamped(t).times(t), []int64{0, 120, 40, 80, 160, 280, 200, 240})
	}
}

func TestMissingAndMisleadingPTS(t *testing.T) {
	noPTS := func(where func(i int) bool) func(int, *track.Packet) {
		return func(i int, p *track.Packet) {
			if where(i) {
				p.PTS = none
			}
		}
	}
	for name, c := range map[string]struct {
		change   func(int, *track.Packet)
		warnings []string
	}{
		"only DTS, as in AVI":  {change: noPTS(func(int) bool { return true })},
		"none on anchors":      {change: noPTS(func(i int) bool { return i%3 == 1 })},
		"none on B frames":     {change: noPTS(func(i int) bool { return i > 0 && i%3 != 1 })},
		"none on the first":    {change: noPTS(func(i int) bool { return i == 0 })},
		"one in seven":         {change: noPTS(func(i int) bool { return i%7 != 5 })},
		"no DTS":               {change: func(_ int, p *track.Packet) { p.DTS = none }},
		"PTS in decode order":  {func(_ int, p *track.Packet) { p.PTS = p.DTS }, []string{"decode order"}},
		"DTS in display order": {change: func(_ int, p *track.Packet) { p.DTS = p.PTS }},
	} {
		for _, e := range []st.Encoder{avc, hevc, mpeg2} {
			for kind, build := range map[string]func(st.Encoder, string) *video{"file": file, "transport": transport} {
				t.Run(fmt.Sprint(name, "/", e.Codec(), "/", kind), func(t *testing.T) {
					v := build(e, groups(12)).each(c.change)
					out := v.stamped(t)
					equal(t, "times", out.times(t), v.shown())
					out.warned(t, c.warnings...)
				})
			}
		}
	}
}

func TestDelayInTransportStreams(t *testing.T) {
	// A P frame's packet cannot leave before the B frames that are shown before it have come.
	for name, c := range map[string]struct {
		v     *video
		needs int
	}{
		"no reordering":        {transport(st.H264{Rate: pal}, "I0 P1 P2 P3 P4 P5"), 0},
		"no reordering stated": {transport(st.H264{Rate: pal, Reorder: -1}, "I0 P1 P2 P3 P4 P5"), 0},
		"no DTS": {transport(st.H265{Rate: pal},
			"I0 P1 P2 P3 P4 P5").each(func(_ int, p *track.Packet) { p.DTS = none }), 0},
		"H.264":             {transport(st.H264{Rate: pal, Reorder: 1}, groups(12)), 2},
		"H.264, not stated": {transport(st.H264{Rate: pal, Reorder: -1}, groups(12)), 2},
		"H.265 pyramid":     {transport(hevc, "I0 P4 B2 b1 b3 P8 B6 b5 b7 P12 B10 b9 b11"), 4},
		"MPEG-2":            {transport(mpeg2, groups(12)), 2},
	} {
		if out := c.v.stamped(t); out.delay > c.needs+1 {
			t.Errorf("%s: %d packets were held, and the reordering needs %d", name, out.delay, c.needs)
		}
	}
}
