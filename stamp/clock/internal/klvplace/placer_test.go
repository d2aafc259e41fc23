package klvplace_test

import (
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/klvplace"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

const frameLength = 40 * time.Millisecond

// video has four frames, at the positions 10, 20, 30 and 40.
type video struct {
	window timeline.Window
	log    doubt.Log
	placed []int64 // the frame of each record
}

func (v *video) Frames() *timeline.Window { return &v.window }
func (v *video) Log() *doubt.Log          { return &v.log }
func (v *video) Add(r fit.Record)         { v.placed = append(v.placed, r.Frame) }

func newVideo() *video {
	v := &video{}
	previous := int64(-1)
	for i := range int64(4) {
		at := time.Duration(i) * frameLength
		position := 10 * (i + 1)
		v.window.Add(timeline.Frame{
			Index: i, Packet: i, Position: position, Previous: previous, PTS: at, Elapsed: at, Duration: frameLength,
		})
		previous = position
	}
	return v
}

func TestPlaces(t *testing.T) {
	const wrap = 1 << 33 * time.Second / 90000
	for _, c := range []struct {
		name      string
		positions []int64
		pts       []time.Duration // nil for asynchronous packets
		want      []int64
		doubts    []doubt.Kind
	}{
		{"by PTS", []int64{5, 6}, []time.Duration{frameLength, 3 * frameLength}, []int64{1, 3}, nil},
		{"by a PTS that has wrapped", []int64{25}, []time.Duration{wrap + 2*frameLength}, []int64{2}, nil},
		{"before their frames", []int64{5, 25}, nil, []int64{0, 2}, nil},
		{"after their frames", []int64{15, 25, 45}, nil, []int64{0, 1, 3}, nil},
		{"far off", []int64{25}, []time.Duration{2 * time.Second}, []int64{50}, []doubt.Kind{doubt.Distant}},
		{"on another clock", []int64{25}, []time.Duration{time.Hour}, []int64{2}, []doubt.Kind{doubt.Untimed}},
		{"a stuck PTS", []int64{5, 25}, []time.Duration{0, 0}, []int64{0, 2}, []doubt.Kind{doubt.Untimed}},
		{"past the last frame", []int64{5, 45}, nil, []int64{0}, nil},
	} {
		v := newVideo()
		var placer klvplace.Placer
		for i, position := range c.positions {
			count := stamp.Stamp{Count: uint64(i+1) * 80_000}
			packet := klvplace.Packet{Data: klv.AppendStamp(nil, count), Position: position, HasPTS: c.pts != nil}
			if packet.HasPTS {
				packet.PTS = c.pts[i]
			}
			placer.Add(packet, false, v)
		}
		placer.Finish(v)
		var doubts []doubt.Kind
		for _, d := range v.log.List() {
			doubts = append(doubts, d.Kind)
		}
		if !slices.Equal(v.placed, c.want) || !slices.Equal(doubts, c.doubts) {
			t.Errorf("%s: placed at %v, with the doubts %v", c.name, v.placed, v.log.List())
		}
	}
}

func TestAPacketWaitsForItsFrame(t *testing.T) {
	v := newVideo()
	var placer klvplace.Placer
	placer.Add(klvplace.Packet{Data: klv.AppendStamp(nil, stamp.Stamp{Count: 1}), Position: 45}, false, v)
	placer.Place(v, false, true)
	if len(v.placed) > 0 {
		t.Fatalf("it is placed at %v", v.placed)
	}
	v.window.Add(timeline.Frame{Index: 4, Position: 50, Previous: 40})
	placer.Place(v, false, false)
	if !slices.Equal(v.placed, []int64{4}) {
		t.Errorf("it is placed at %v", v.placed)
	}
}
