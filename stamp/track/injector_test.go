package track_test

import (
	"fmt"
	"slices"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
	"pgregory.net/rapid"
)

func TestExisting(t *testing.T) {
	old := st.Stamp(st.ASCII, 0x9F, origin+7000)
	v := file(avc, groups(1)).each(func(i int, p *track.Packet) {
		before := [][]st.Unit{nil, {avc.UserData(old)}, {avc.UserData(old[:20])}, nil}[i]
		p.Data = append(st.AnnexB.Packet(before...), p.Data...)
	})
	if _, err := v.tryInject(track.Options{Clock: fromOrigin()}); !errors.Is(err, track.ErrStamped) {
		t.Errorf("fail: got %v", err)
	}
	for name, c := range map[string]struct {
		options track.Options
		want    []int64
		stats   track.Stats
	}{
		"keep": {track.Options{Clock: fromOrigin(), Existing: track.Keep}, []int64{0, 7, 40, 80},
			track.Stats{Frames: 4, Stamped: 3, Kept: 1, Removed: 1}},
		"replace": {track.Options{Clock: fromOrigin(), Existing: track.Replace}, []int64{0, 120, 40, 80},
			track.Stats{Frames: 4, Stamped: 4, Removed: 2}},
		"strip": {track.Options{Existing: track.Replace}, nil, track.Stats{Frames: 4, Removed: 2}},
	} {
		out := v.inject(t, c.options)
		equal(t, name, out.times(t), c.want)
		equal(t, name, []track.Stats{out.in.Stats()}, []track.Stats{c.stats})
	}
}

func TestFramesWithNoTime(t *testing.T) {
	source := fromOrigin()
	out := file(avc, groups(2)).inject(t, track.Options{Clock: clockFunc(func(f clock.Frame) (clock.Reading, error) {
		if f.Index > 1 {
			return clock.Reading{}, clock.ErrNoTime
		}
		return source.Read(f)
	})})
	equal(t, "times", out.times(t), []int64{0, 40})
	out.warned(t, "frame 2 has no time", "frame 3 has no time", "frame 4 has no time", "2 more frames")
}

func TestNewInjectorRefuses(t *testing.T) {
	for _, e := range []st.Encoder{avc, mpeg2} {
		if _, err := file(e, "").open(track.Options{Unit: stamp.Nano}); !errors.Is(err, track.ErrNoNano) {
			t.Errorf("nanoseconds in %v: got %v", e.Codec(), err)
		}
	}
	for name, c := range map[string]struct {
		stream track.Stream
		rate   stamp.Rational
	}{
		"no codec":     {stream: track.Stream{TimeBase: ticks}},
		"no time base": {stream: track.Stream{Codec: bitstream.H264}},
		"a bad rate":   {file(avc, "").Stream, stamp.Rational{Num: 25}},
	} {
		if _, err := track.NewInjector(c.stream, track.Options{Rate: c.rate}); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

// anyVideo draws a codec, a framing, a container and a pattern of frames.
func anyVideo(t *rapid.T) *video {
	e := rapid.SampledFrom([]st.Encoder{
		avc, st.H264{Rate: pal, Reorder: -1, POCType: 1, PicStruct: true}, hevc,
		st.H265{VPSRate: pal, Reorder: 1, PicStruct: true}, mpeg2,
	}).Draw(t, "encoder")
	f := st.ShortCodes
	if e.Codec() != bitstream.MPEG2 {
		f = rapid.SampledFrom([]st.Framing{st.AnnexB, st.LongCodes, st.ShortCodes, st.Length1, st.Length2,
			st.Length4}).Draw(t, "framing")
	}
	list, next := "I0", 1
	for _, run := range rapid.SliceOfN(rapid.IntRange(-1, 3), 0, 20).Draw(t, "runs of B frames, or -1 for an I frame") {
		if run < 0 {
			list += fmt.Sprint(" I", next)
		} else {
			list += fmt.Sprint(" P", next+run)
		}
		for range run {
			list += fmt.Sprint(" b", next)
			next++
		}
		next++
	}
	v := framed(e, f, list)
	container := rapid.IntRange(0, 2).Draw(t, "container")
	v.Raw = container == 1
	v.Transport = container == 2
	return v
}

func TestInsertThenStripIsTheIdentity(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		v := anyVideo(t)
		out := v.stamped(t)
		equal(t, "times", out.times(t), v.shown())
		equal(t, "packets", out.inject(t, track.Options{Existing: track.Replace}).data(), v.data())
	})
}

func TestInsertingTwiceNeverDoubles(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		once := anyVideo(t).stamped(t)
		if _, err := once.tryInject(track.Options{Clock: fromOrigin()}); !errors.Is(err, track.ErrStamped) {
			t.Fatalf("fail: got %v", err)
		}
		for _, existing := range []track.Existing{track.Keep, track.Replace} {
			equal(t, existing.String(), once.inject(t, track.Options{Clock: fromOrigin(), Existing: existing}).data(),
				once.data())
		}
	})
}

func TestNoAllocationsOnceRunning(t *testing.T) {
	for _, e := range []st.Encoder{avc, hevc, mpeg2} {
		for name, build := range map[string]func(st.Encoder, string) *video{"raw": raw, "file": file,
			"transport": transport} {
			v := &build(e, groups(4)).stamped(t).video
			in, err := track.NewInjector(v.Stream, track.Options{Clock: fromOrigin(), Existing: track.Replace})
			must(t, err)
			ex, err := track.NewExtractor(v.Stream, track.ExtractOptions{})
			must(t, err)
			extracted := 0
			// One run is many groups, so that a rare allocation is not lost in the rounding of the mean.
			run := func() {
				for range 20 {
					for _, p := range v.shift(13 * period).packets {
						must(t, in.Push(p))
						for result, err := in.Next(); result != nil || err != nil; result, err = in.Next() {
							must(t, err)
						}
						must(t, ex.Push(p))
						for ex.Next() != nil {
							extracted++
						}
					}
				}
			}
			for range 3 {
				run()
			}
			if allocations := testing.AllocsPerRun(3, run); allocations != 0 || extracted < 1800 ||
				in.Stats().Stamped < 1800 {
				t.Errorf("%v, %s: %v allocations, with %d frames extracted and %+v", e.Codec(), name, allocations,
					extracted, in.Stats())
			}
		}
	}
}

// FuzzInjector damages the bytes and the time stamps of a stream. Each step takes four bytes: what to change, in
// which packet, where, and to what.
func FuzzInjector(f *testing.F) {
	for kind := range uint8(18) {
		f.Add(kind,
			[]byte{0, 1, 4, 0xFF, 1, 2, 0, 0, 2, 3, 40, 0x80, 3, 4, 0, 0, 4, 5, 9, 0, 5, 6, 20, 0xFF, 6, 0, 0, 0})
	}
	f.Fuzz(func(t *testing.T, kind uint8, steps []byte) {
		e := st.Encoder(avc)
		list := fieldPairs + " I6 P8 b7"
		framing := []st.Framing{st.AnnexB, st.Length4}[kind/9%2]
		switch kind % 3 {
		case 1:
			e = hevc
			list = groups(4)
		case 2:
			e = mpeg2
			framing = st.ShortCodes
		}
		v := framed(e, framing, list)
		v.Raw = kind/3%3 == 1
		v.Transport = kind/3%3 == 2
		for step := range slices.Chunk(steps[:len(steps)/4*4], 4) {
			damage(&v.packets[int(step[1])%len(v.packets)], step[0], int(step[2]), step[3])
		}
		out, err := v.tryInject(track.Options{Clock: fromOrigin(), Existing: track.Replace, Rate: pal})
		if errors.Is(err, stamp.ErrRange) {
			return
		}
		must(t, err)
		if len(out.packets) != len(v.packets) {
			t.Fatalf("%d packets in, %d out", len(v.packets), len(out.packets))
		}
		strip := track.Options{Existing: track.Replace}
		equal(t, "packets", out.inject(t, strip).data(), v.inject(t, strip).data())
	})
}

func damage(p *track.Packet, how byte, where int, value byte) {
	switch how % 7 {
	case 0:
		p.Data[where%len(p.Data)] = value
	case 1:
		p.PTS = none
	case 2:
		p.PTS += int64(int8(value)) << (where % 64)
	case 3:
		p.DTS = none
	case 4:
		p.Data = p.Data[:1+where%len(p.Data)]
	case 5:
		p.DTS += int64(int8(value)) << (where % 64)
	default:
		p.Discard = true
	}
}
