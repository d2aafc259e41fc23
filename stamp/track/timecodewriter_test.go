package track_test

import (
	"fmt"
	"slices"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

var stripAll = track.Options{Existing: track.Replace, Timecode: track.Timecode{Mode: track.RemoveTimecode}}

func fromOne(existing track.Existing) track.Options {
	return track.Options{Existing: existing,
		Timecode: track.Timecode{Mode: track.CountTimecode, Start: stamp.Timecode{Hours: 1}}}
}

// labels returns that of each frame in display order, or "".
func (v *video) labels(t *testing.T) (labels []string) {
	t.Helper()
	for _, f := range v.extract(t) {
		labels = append(labels, "")
		if f.HasLabel {
			labels[len(labels)-1] = f.Label.String()
		}
	}
	return labels
}

func inSecond(second string, frames ...int) (labels []string) {
	for _, frame := range frames {
		labels = append(labels, fmt.Sprintf("%s:%02d", second, frame))
	}
	return labels
}

// before puts a unit before the slice of packet i, in place of any picture timing of H.264.
func (v *video) before(i int, e st.Encoder, f st.Framing, unit st.Unit) *video {
	units := st.AccessUnit(e, v.pictures[i])
	units = slices.DeleteFunc(units, func(u st.Unit) bool { return u[0] == 6 })
	v.packets[i].Data = f.Packet(slices.Insert(units, len(units)-1, unit)...)
	return v
}

// fullClock writes from the flag for the units to hours_value, for a frame of the first second of an hour.
func fullClock(b *st.Bits, frameBits int, hour, frame int64) *st.Bits {
	return b.Flag(frameBits == 8).U(5, 0).Flag(true, false, false).U(frameBits, frame).U(6, 0).U(6, 0).U(5, hour)
}

// pictureTiming follows H.264 D.1.3, for a picture with one clock time stamp and no HRD.
func pictureTiming(picStruct, scan, hour, frame int64) st.Message {
	b := fullClock(new(st.Bits).U(4, picStruct).Flag(true).U(2, scan), 8, hour, frame)
	return st.Message{Type: 1, Payload: b.U(24, 0).RBSP()}
}

// timeCode follows H.265 D.2.27.
func timeCode(hour, frame int64) st.Message {
	return st.Message{Type: 136, Payload: fullClock(new(st.Bits).U(2, 1).Flag(true), 9, hour, frame).U(5, 0).RBSP()}
}

func TestLabelsFollowDisplayOrder(t *testing.T) {
	for _, e := range []st.Encoder{avc, hevc, mpeg2, st.H264{Rate: pal, Reorder: 2, Elaborate: true, PicStruct: true}} {
		for _, build := range []func(st.Encoder, string) *video{raw, file, transport} {
			out := build(e, "I0 P3 b1 b2 I4 P6 b5").inject(t, fromOne(track.Fail))
			equal(t, e.Codec().String(), out.labels(t), inSecond("01:00:00", 0, 1, 2, 3, 4, 5, 6))
		}
	}
}

func TestRepeatedFieldsCount(t *testing.T) {
	for _, e := range []st.Encoder{st.H264{Rate: pal, PicStruct: true}, mpeg2} {
		out := raw(e, "I0x3 P1 P2x3 P3 P4").inject(t, fromOne(track.Fail))
		equal(t, e.Codec().String(), out.labels(t), inSecond("01:00:00", 0, 1, 2, 4, 5))
	}
}

func TestFieldPictures(t *testing.T) {
	const list, top, interlaced, unknown = "I0t P0b P1t P1b", 1, 1, 2
	stated := avc
	stated.PicStruct = true
	want := file(stated, list)
	for i := range want.packets {
		want.before(i, stated, st.AnnexB, avc.SEI(pictureTiming(top+int64(i%2), unknown, 1, int64(i/2))))
	}
	equal(t, "with a new SPS", file(avc, list).inject(t, fromOne(track.Fail)).data(), want.data())

	own := file(stated, list).before(0, stated, st.AnnexB, avc.SEI(pictureTiming(top, interlaced, 7, 0)))
	equal(t, "replaced", own.inject(t, fromOne(track.Replace)).data(), want.data())
	equal(t, "kept", own.inject(t, fromOne(track.Keep)).data(), slices.Concat(own.data()[:2], want.data()[2:]))
	if _, err := own.tryInject(fromOne(track.Fail)); !errors.Is(err, track.ErrLabelled) {
		t.Errorf("got %v", err)
	}
}

func TestLabelSharesItsUnitWithAStamp(t *testing.T) {
	stated := st.H264{Rate: pal, PicStruct: true}
	other := st.Unregistered([]byte("a message of someone else"))
	stamped := func(id string, count uint64) st.Message { return st.Unregistered(st.Stamp(id, 0x9F, count)) }
	for _, c := range []struct {
		e          st.Encoder
		sei        func(...st.Message) st.Unit
		id         string
		old, label st.Message
		bare       []st.Message
	}{
		{stated, stated.SEI, st.ASCII, pictureTiming(0, 0, 7, 0), pictureTiming(0, 0, 1, 0),
			[]st.Message{{Type: 1, Payload: []byte{4}}}},
		{hevc, hevc.SEI, st.H265Micro, timeCode(7, 0), timeCode(1, 0), nil},
	} {
		for _, f := range []st.Framing{st.AnnexB, st.LongCodes, st.ShortCodes, st.Length2, st.Length4} {
			for _, others := range [][]st.Message{nil, {other}} {
				with := func(messages ...st.Message) *video {
					v := framed(c.e, f, "P0")
					units := c.e.Picture(v.pictures[0])
					units = units[len(units)-1:]
					if len(messages)+len(others) > 0 {
						units = slices.Insert(units, 0, c.sei(slices.Concat(messages, others)...))
					}
					v.packets[0].Data = f.Packet(units...)
					return v
				}
				in := with(c.old, stamped(c.id, 5))
				name := fmt.Sprint(c.e.Codec(), f, len(others))
				options := fromOne(track.Replace)
				equal(t, name+" relabelled", in.inject(t, options).data(), with(c.label, stamped(c.id, 5)).data())
				equal(t, name+" stripped", in.inject(t, stripAll).data(), with(c.bare...).data())
				options.Clock = fromOrigin()
				equal(t, name+" restamped", in.inject(t, options).data(), with(c.label).stamped(t).data())
			}
		}
	}
}

func TestLabelsThatLeaveFieldsOut(t *testing.T) {
	stated := st.H264{Rate: pal, PicStruct: true}
	// Each frame has two time stamps: n_frames, and then as many of seconds, minutes and hours as are given.
	frames := [][2][]int64{{{23, 58, 59, 3}, {23}}, {{24}, {24}}, {{0, 59}, {0}}, {{24}, {0, 0, 0, 4}}, {{1}, {1}},
		{{2, 5, 6}, {2}}}
	for _, e := range []st.Encoder{stated, hevc} {
		v := file(e, "I0 P1 P2 P3 P4 P5")
		for i, clocks := range frames {
			b := new(st.Bits)
			isAVC := e == stated
			if isAVC {
				b.U(4, 3)
			} else {
				b.U(2, 2)
			}
			for _, clock := range clocks {
				b.Flag(true)
				if isAVC {
					b.U(2, 0).U(9, 0).U(8, clock[0])
				} else {
					b.U(9, 0).U(9, clock[0])
				}
				for field := 1; field < 4 && b.If(field < len(clock)); field++ {
					b.U(6-field/3, clock[field])
				}
				if isAVC {
					b.U(24, 77)
				} else {
					b.U(5, 7).U(7, 77)
				}
			}
			unit := hevc.SEI(st.Message{Type: 136, Payload: b.RBSP()})
			if isAVC {
				unit = stated.SEI(st.Message{Type: 1, Payload: b.RBSP()})
			}
			v.before(i, e, st.AnnexB, unit)
		}
		equal(t, e.Codec().String(), v.labels(t),
			[]string{"03:59:58:23", "03:59:58:24", "03:59:59:00", "03:59:59:24", "04:00:00:01", "04:06:05:02"})
	}
}

func TestDerivedLabelsFollowAJump(t *testing.T) {
	v := file(hevc, "I0 P1").then(file(hevc, "I0 P1").shift(50 * period))
	converter := stamp.Converter{Leaps: stamp.BuiltinLeaps()}
	out := v.inject(t,
		track.Options{Clock: fromOrigin(), Timecode: track.Timecode{Mode: track.DeriveTimecode}, Converter: converter})
	equal(t, "labels", out.labels(t), slices.Concat(inSecond("09:05:03", 0, 1), inSecond("09:05:05", 0, 1)))
	for i, f := range out.extract(t) {
		if f.Label.Discontinuous != (i == 2) {
			t.Errorf("frame %d has %+v", i, f.Label)
		}
	}
}

func TestLabellingDoesNotAllocate(t *testing.T) {
	for _, e := range []st.Encoder{avc, st.H264{Rate: pal, Reorder: 2, PicStruct: true, Elaborate: true}, hevc, mpeg2} {
		options := fromOne(track.Replace)
		options.Clock = fromOrigin()
		v := transport(e, groups(4))
		in, err := track.NewInjector(v.Stream, options)
		must(t, err)
		run := func() {
			for range 20 {
				for _, p := range v.shift(13 * period).packets {
					must(t, in.Push(p))
					for result, err := in.Next(); result != nil || err != nil; result, err = in.Next() {
						must(t, err)
					}
				}
			}
		}
		for range 5 {
			run()
		}
		if allocations := testing.AllocsPerRun(3, run); allocations != 0 || in.Stats().Labelled < 2000 {
			t.Errorf("%v: %v allocations, with %+v", e.Codec(), allocations, in.Stats())
		}
	}
}
