package track_test

import (
	"fmt"
	"slices"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const fieldPairs = "I0t P0b P3t P3b b1t b1b b2b b2t P4 P5b P5t"

// paired puts both fields of a frame in one packet.
func (v *video) paired() *video {
	for i := len(v.packets) - 1; i > 0; i-- {
		if v.pictures[i].Shown == v.pictures[i-1].Shown {
			v.packets[i-1].Data = slices.Concat(v.packets[i-1].Data, v.packets[i].Data)
			v.packets = slices.Delete(v.packets, i, i+1)
		}
	}
	return v
}

func TestFieldPairs(t *testing.T) {
	for _, e := range []st.Encoder{avc, st.H264{Rate: pal, Reorder: 1, POCType: 1, Interlaced: true, PicStruct: true},
		mpeg2} {
		for name, v := range map[string]*video{
			"raw": raw(e, fieldPairs), "raw, in one packet": raw(e, fieldPairs).paired(),
			"transport": transport(e, fieldPairs), "file, in one packet": file(e, fieldPairs).paired(),
		} {
			t.Run(fmt.Sprint(e.Codec(), "/", name), func(t *testing.T) {
				out := v.stamped(t)
				equal(t, "times", out.times(t), []int64{0, 120, 40, 80, 160, 200})
				for _, f := range out.extract(t) {
					if len(f.Found) != 1 || f.Found[0].SecondField || f.Found[0].Faults != 0 {
						t.Errorf("frame %d has %+v", f.Index, f.Found)
					}
				}
				out.warned(t)
			})
		}
	}
}

func TestStampOnEachField(t *testing.T) {
	v := file(avc, "I0t P0b").each(func(i int, p *track.Packet) {
		p.Data = append(st.AnnexB.Packet(avc.UserData(st.Stamp(st.ASCII, 0x1F, uint64(i)))), p.Data...)
	})
	want := []track.Found{{Stamp: stamp.Stamp{Status: 0x1F}},
		{Stamp: stamp.Stamp{Count: 1, Status: 0x1F}, SecondField: true}}
	equal(t, "found", v.extract(t)[0].Found, want)
	equal(t, "replaced", v.inject(t, track.Options{Clock: fromOrigin(), Existing: track.Replace}).times(t), []int64{0})
}

func TestParameterSetsChange(t *testing.T) {
	faster := st.H264{Rate: stamp.Rational{Num: 50, Den: 1}, Reorder: 1, POCType: 1}
	want := []int64{0, 120, 40, 80, 160, 220, 180, 200}
	equal(t, "in the stream", raw(avc, groups(1)).then(raw(faster, groups(1))).stamped(t).times(t), want)

	next := framed(faster, st.Length2, groups(1))
	next.packets[0].Data = st.Length2.Packet(faster.Slice(next.pictures[0]))
	next.packets[0].Extradata = next.Extradata
	v := framed(avc, st.Length4, groups(1)).then(next)
	v.Raw = true
	equal(t, "in new extradata", v.stamped(t).times(t), want)
}

func TestWrap(t *testing.T) {
	wrap := func(_ int, p *track.Packet) {
		p.PTS &= 1<<33 - 1
		p.DTS &= 1<<33 - 1
	}
	for before := range int64(6) {
		v := transport(avc, groups(3)).shift(1<<33 - (49+before)*period).each(wrap)
		out := v.stamped(t)
		equal(t, "times", out.times(t), v.shown())
		out.warned(t)
	}

	// A frame every 9 s, for 53 hours.
	v := transport(st.H264{}, "I0")
	var want []int64
	for i := range int64(21300) {
		v.packets = append(v.packets[:i], track.Packet{Data: v.packets[0].Data, PTS: i * 9 * 90000, DTS: i * 9 * 90000})
		want = append(want, i*9000)
	}
	out := v.each(wrap).stamped(t)
	equal(t, "times past the second wrap", out.times(t), want)
	out.warned(t)
}

func TestJoinedRecordings(t *testing.T) {
	const second = 90000
	const plain = "I0 P1 P2 P3"
	noDTS := func(_ int, p *track.Packet) { p.DTS = none }
	equalDTSLeftOut := func(_ int, p *track.Packet) {
		if p.DTS == p.PTS {
			p.DTS = none
		}
	}
	simple := st.H264{Rate: pal}
	reordered := []int64{0, 120, 40, 80, 160, 280, 200, 240}
	inOrder := []int64{0, 40, 80, 120, 160, 200, 240, 280}
	for name, c := range map[string]struct {
		v     *video
		want  []int64
		jumps []int
	}{
		"the same again":  {transport(avc, groups(1)).then(transport(avc, groups(1))), reordered, []int{4}},
		"back, in a file": {file(hevc, groups(1)).then(file(hevc, groups(1)).shift(-second)), reordered, []int{4}},
		"an hour on": {transport(mpeg2, groups(1)).then(transport(mpeg2, groups(1)).shift(3600 * second)),
			reordered, []int{4}},
		"just over 10 s": {transport(simple, plain).then(transport(simple, plain).shift(3*period + 10*second + 90)),
			inOrder, []int{4}},
		"back, with no DTS": {transport(simple, plain).then(transport(simple, plain)).each(noDTS), inOrder, []int{4}},
		"on, with no DTS": {transport(avc, groups(1)).then(transport(avc, groups(1)).shift(60 * second)).each(noDTS),
			reordered, []int{4}},
		"at a frame with no DTS": {
			transport(mpeg2, groups(1)).then(transport(mpeg2, "b0 P3 b1 b2").shift(60 * second)).each(equalDTSLeftOut).
				each(func(i int, p *track.Packet) {
					if i == 4 {
						p.DTS = none
					}
				}), reordered, []int{4},
		},
		"into an open group": {
			transport(avc, groups(1)).then(transport(avc, "i2 l0 l1 P3").shift(-second)),
			[]int64{0, 120, 40, 80, 240, 160, 200, 280}, []int{5},
		},
		"10 s is a pause": {
			transport(simple, "I0 P1").then(transport(simple, "I0").shift(period + 10*second)), []int64{0, 40, 10040},
			nil,
		},
		"a file may pause for longer": {
			file(simple, "I0 P1").then(file(simple, "I0").shift(60 * second)), []int64{0, 40, 60000}, nil,
		},
	} {
		t.Run(name, func(t *testing.T) {
			out := c.v.stamped(t)
			equal(t, "times", out.times(t), c.want)
			equal(t, "jumps", out.jumps(t), c.jumps)
			out.warned(t, slices.Repeat([]string{"frame 4 follows a jump"}, len(c.jumps))...)
		})
	}
}

// A sender that has started again may be joined at any frame, with a clock that is only a little behind the old one.
func TestShortJumpBackToAnyFrame(t *testing.T) {
	for first := 1; first <= 12; first++ {
		again := transport(avc, groups(6))
		again.pictures = again.pictures[first:]
		again.packets = again.packets[first:]
		var isOfSecond []bool
		for _, f := range transport(avc, groups(5)).then(again).extract(t) {
			isOfSecond = append(isOfSecond, f.Packet >= 16)
		}
		equal(t, "the second's frames", isOfSecond, append(make([]bool, 16), slices.Repeat([]bool{true}, 19-first)...))
	}
}

func TestDamagedFrame(t *testing.T) {
	v := framed(avc, st.Length4, groups(2))
	v.packets[2].Data = v.packets[2].Data[:20]
	out := v.stamped(t)
	equal(t, "the damaged packet", out.packets[2].Data, v.packets[2].Data)
	equal(t, "times", out.times(t), slices.Delete(v.shown(), 2, 3))
	out.warned(t, "frame 1 is damaged")
	if frames := out.extract(t); len(frames) != 7 || !frames[1].Damaged {
		t.Errorf("extracted %+v", frames)
	}
}

func TestDamageWithoutTimeStamps(t *testing.T) {
	v := raw(hevc, groups(1))
	v.packets = slices.Insert(v.packets, 2,
		track.Packet{Data: st.AnnexB.Packet(hevc.Slice(st.Picture{Type: 'P', Address: 5}))})
	out := v.stamped(t)
	equal(t, "times", out.times(t), v.shown())
	out.warned(t, "packet 2 is damaged")
}
