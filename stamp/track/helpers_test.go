package track_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"pgregory.net/rapid"
)

func TestMain(m *testing.M) { st.RunSeeded(m) }

const (
	none   = track.NoTimestamp
	origin = 1657616732000000 // the count of the first frame shown
	period = 3600             // the ticks in a frame, which lasts 40 ms
)

var (
	pal   = stamp.Rational{Num: 25, Den: 1}
	ticks = stamp.Rational{Num: 1, Den: 90000}

	avc   = st.H264{Rate: pal, Reorder: 2, Interlaced: true}
	hevc  = st.H265{Rate: pal, Reorder: 2, SubLayers: 2}
	mpeg2 = st.MPEG2{RateCode: 3}
)

func must(t rapid.TB, err error) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v", err)
	}
}

func equal[T comparable](t rapid.TB, what string, got, want []T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Fatalf("%s (-want +got):\n%s", what, cmp.Diff(want, got))
	}
}

// groups returns an I frame and n groups of a P frame and two B frames.
func groups(n int) string {
	var list strings.Builder
	for i := 3; i <= 3*n; i += 3 {
		fmt.Fprintf(&list, " P%d b%d b%d", i, i-2, i-1)
	}
	return "I0" + list.String()
}

// video is a stream with one picture in each packet.
type video struct {
	track.Stream
	pictures []st.Picture
	packets  []track.Packet
}

// raw returns a stream with no container.
func raw(e st.Encoder, list string) *video {
	v := framed(e, st.AnnexB, list).each(func(_ int, p *track.Packet) {
		p.PTS = none
		p.DTS = none
	})
	v.Raw = true
	v.Extradata = nil
	return v
}

// file returns a stream with both time stamps on every packet. Its first frame is shown at 2 s.
func file(e st.Encoder, list string) *video { return framed(e, st.AnnexB, list) }

// transport returns the same in a transport stream.
func transport(e st.Encoder, list string) *video {
	v := file(e, list)
	v.Transport = true
	return v
}

func framed(e st.Encoder, f st.Framing, list string) *video {
	v := &video{Stream: track.Stream{Codec: e.Codec(), Extradata: e.Extradata(f), TimeBase: ticks},
		pictures: st.Pictures(list)}
	var decoded, lead int64
	for i, p := range v.pictures {
		packet := track.Packet{Data: f.Packet(st.AccessUnit(e, p)...), PTS: (50 + p.Shown) * period,
			DTS: 50*period + decoded}
		if i > 0 && v.pictures[i-1].Shown == p.Shown {
			packet.PTS += period / 2
		}
		decoded += period
		if p.Structure != st.Frame {
			decoded -= period / 2
		}
		lead = max(lead, packet.DTS-packet.PTS)
		v.packets = append(v.packets, packet)
	}
	return v.each(func(_ int, p *track.Packet) { p.DTS -= lead })
}

func (v *video) each(change func(i int, p *track.Packet)) *video {
	for i := range v.packets {
		change(i, &v.packets[i])
	}
	return v
}

func (v *video) shift(by int64) *video {
	return v.each(func(_ int, p *track.Packet) {
		p.PTS += by
		p.DTS += by
	})
}

func (v *video) then(next *video) *video {
	v.pictures = append(v.pictures, next.pictures...)
	v.packets = append(v.packets, next.packets...)
	return v
}

// shown returns for each packet the milliseconds from the first frame to its picture, at 25 frames a second.
func (v *video) shown() (ms []int64) {
	for _, p := range v.pictures {
		ms = append(ms, 40*p.Shown)
	}
	return ms
}

func fromOrigin() clock.Clock {
	converter := stamp.Converter{Leaps: stamp.BuiltinLeaps()}
	return clock.Start(converter.Instant(stamp.Stamp{Count: origin}), converter, stamp.Unlocked)
}

// output is a video that has been through an Injector.
type output struct {
	video
	in       *track.Injector
	source   []track.Packet
	results  []track.Result // without their edits
	warnings []string
	delay    int // the most packets that were held at once
}

func (v *video) open(options track.Options) (*output, error) {
	out := &output{video: video{Stream: v.Stream, pictures: v.pictures}, source: v.packets}
	options.Warn = func(message string) { out.warnings = append(out.warnings, message) }
	var err error
	out.in, err = track.NewInjector(v.Stream, options)
	return out, err
}

// step pushes packet i, or flushes after the last, and takes the results.
func (out *output) step(i int) error {
	if i == len(out.source) {
		out.in.Flush()
	} else if err := out.in.Push(out.source[i]); err != nil {
		return err
	}
	for {
		result, err := out.in.Next()
		if result == nil {
			out.delay = max(out.delay, i+1-len(out.packets))
			return err
		}
		p := out.source[len(out.packets)]
		p.Data = result.Edits.Apply(nil, p.Data)
		out.packets = append(out.packets, p)
		out.results = append(out.results, track.Result{PTS: result.PTS, DTS: result.DTS, Duration: result.Duration})
	}
}

func (v *video) tryInject(options track.Options) (*output, error) {
	out, err := v.open(options)
	for i := 0; i <= len(v.packets) && err == nil; i++ {
		err = out.step(i)
	}
	return out, err
}

func (v *video) inject(t rapid.TB, options track.Options) *output {
	t.Helper()
	out, err := v.tryInject(options)
	must(t, err)
	if len(out.packets) != len(v.packets) {
		t.Fatalf("%d packets in, %d out", len(v.packets), len(out.packets))
	}
	return out
}

func (v *video) stamped(t rapid.TB) *output {
	t.Helper()
	return v.inject(t, track.Options{Clock: fromOrigin()})
}

func (v *video) extract(t rapid.TB) (frames []track.Frame) {
	t.Helper()
	e, err := track.NewExtractor(v.Stream, track.ExtractOptions{Thorough: true})
	must(t, err)
	for i := range len(v.packets) + 1 {
		if i == len(v.packets) {
			e.Flush()
		} else {
			must(t, e.Push(v.packets[i]))
		}
		for f := e.Next(); f != nil; f = e.Next() {
			frames = append(frames, track.Frame{Frame: f.Frame, Found: slices.Clone(f.Found), Damaged: f.Damaged,
				Label: f.Label, HasLabel: f.HasLabel})
		}
	}
	return frames
}

// stamps returns every stamp, in the order of the packets.
func (v *video) stamps(t rapid.TB) (stamps []stamp.Stamp) {
	t.Helper()
	frames := v.extract(t)
	slices.SortStableFunc(frames, func(a, b track.Frame) int { return int(a.Packet - b.Packet) })
	for _, f := range frames {
		for _, found := range f.Found {
			stamps = append(stamps, found.Stamp)
		}
	}
	return stamps
}

// times returns how far each stamp lies after the origin, which must be a whole number of milliseconds.
func (v *video) times(t rapid.TB) (ms []int64) {
	t.Helper()
	for _, s := range v.stamps(t) {
		elapsed := s.Sub(stamp.Stamp{Count: origin})
		if elapsed%time.Millisecond != 0 {
			t.Fatalf("a stamp lies at %v", elapsed)
		}
		ms = append(ms, elapsed.Milliseconds())
	}
	return ms
}

// jumps returns the positions, among the stamps, of those whose status is not the plain one.
func (v *video) jumps(t rapid.TB) (at []int) {
	t.Helper()
	for i, s := range v.stamps(t) {
		if s.Status == 0xDF {
			at = append(at, i)
		} else if s.Status != 0x9F {
			t.Fatalf("stamp %d has the status %v", i, s.Status)
		}
	}
	return at
}

func (v *video) data() (packets []string) {
	for _, p := range v.packets {
		packets = append(packets, string(p.Data))
	}
	return packets
}

// warned checks that there is one warning for each text, and that it has the text.
func (out *output) warned(t rapid.TB, texts ...string) {
	t.Helper()
	if !slices.EqualFunc(out.warnings, texts, strings.Contains) {
		t.Fatalf("warnings: got %q, want %q", out.warnings, texts)
	}
}
