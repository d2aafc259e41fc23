package clock_test

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/pkg/errors"
)

const frameLength = 40 * time.Millisecond

// multiplex reads the packets of a file, in their order. "v40" is a frame with that PTS, "40=7" is synchronous KLV
// with that PTS and a stamp, "=7" is asynchronous, "2:" before either names its stream, and "|" joins two recordings.
func multiplex(file string) (frames []clock.Frame, packets []clock.KLVPacket) {
	previous := int64(-1)
	for join, recording := range strings.Split(file, "|") {
		start := len(frames)
		for i, word := range strings.Fields(recording) {
			position := int64(1000*join + i)
			if pts, isFrame := strings.CutPrefix(word, "v"); isFrame {
				frames = append(frames, clock.Frame{
					Packet: int64(len(frames)), Position: position, Previous: previous, Timed: true, PTS: millis(pts),
					Duration: frameLength,
				})
				previous = position
				continue
			}
			packets = append(packets, klvPacket(word, position))
		}
		shown := frames[start:]
		slices.SortFunc(shown, func(a, b clock.Frame) int { return cmp.Compare(a.PTS, b.PTS) })
		for i := range shown {
			f := &shown[i]
			f.Index = int64(start + i)
			f.Elapsed = f.PTS - shown[0].PTS
			if start > 0 {
				f.Elapsed += frames[start-1].Elapsed + frameLength
				f.Jump = i == 0
			}
		}
	}
	return frames, packets
}

func klvPacket(word string, position int64) clock.KLVPacket {
	p := clock.KLVPacket{Position: position, Stream: 1}
	if rest, found := strings.CutPrefix(word, "2:"); found {
		p.Stream = 2
		word = rest
	}
	pts, value, _ := strings.Cut(word, "=")
	p.HasPTS = pts != ""
	if p.HasPTS {
		p.PTS = millis(pts)
	}
	if value == "" {
		return p
	}
	s, hasStatus := parseStamp(value)
	p.Data = klv.AppendStamp(nil, s)
	if hasStatus {
		p.Data = klv.AppendStatus(p.Data, s.Status)
	}
	return p
}

// play gives a clock the packets and frames as a demuxer would, and asks about each frame as soon as it can.
func play(t *testing.T, c *clock.KLV, frames []clock.Frame, packets []clock.KLVPacket) string {
	t.Helper()
	var got []string
	ask := func(seen int, urgent bool) {
		for len(got) < seen {
			f := frames[len(got)]
			f.Urgent = urgent
			r, err := c.Read(f)
			if errors.Is(err, clock.ErrNotYet) && !urgent {
				return
			} else if err != nil {
				t.Fatal(err)
			}
			got = append(got, brief(r))
		}
	}
	for i, f := range frames {
		for ; len(packets) > 0 && (packets[0].Position < f.Position || i == len(frames)-1); packets = packets[1:] {
			c.Add(packets[0])
		}
		c.Preview(f)
		ask(i+1, false)
	}
	c.End()
	ask(len(frames), true)
	return strings.Join(got, " ")
}

func TestKLV(t *testing.T) {
	for _, c := range []struct{ name, file, want string }{
		{"synchronous", "0=1 v0 40=42 v40 80=83.001 v80", "1 42 83.001"},
		{"synchronous, long after its frames", "v0 v40 v80 0=1 40=42 80=83", "1 42 83"},
		{"synchronous, with B-frames", "0=1 v0 40=42 v120 80=83 v40 120=124 v80", "1 42 83 124"},
		{"synchronous, beside the frames' PTS", "5=1 v0 31=42 v40 v80", "1 42 91"},
		{"asynchronous, before its frame", "=1 v0 =124 v120 =42 v40 =83 v80", "1 42 83 124"},
		{"asynchronous, after its frame", "v0 =1 v120 =124 v40 =42 v80 =83", "1 42 83 124"},
		{"asynchronous, with no time in the first packet", "= v0 =42 v40 =83 v80", "2 42 83"},
		{"faster", "0=1 v0 15=17 30=33 45=49 v40 60=65 75=81 90=97 v80", "1 49 81"},
		{"slower", "0=1 v0 v40 v80 v120 v160 200=205 v200 v240", "1 41.8 82.6 123.4 164.2 205 245"},
		{"starting late", "v0 v40 v80 120=500 v120", "380 420 460 500"},
		{"asynchronous, starting late", "v0 v40 v80 =500 v120 v160", "380 420 460 500 540"},
		{"a count that is sent again", "0=1 v0 40=1 v40 80=82 v80", "1 41.5 82"},
		{"frames closer than their rate", "0=1 v0 v40 50=52 v50 v90", "1 41.8 52 92"},
		{"a packet in a gap of the video", "0=1 v0 150=152 v200", "1 202"},
		{"the lower stream wins, and the other fills in", "2:0=9 0=1 v0 2:40=49 v40", "1 49"},
		{"but not if it disagrees", "0=1 v0 v40 2:80=181 v80 v120 160=161 v160 v200 2:240=341 v240 v280 320=321 v320",
			"1 41 81 121 161 201 241 281 321"},
		{"synchronous wins", "=9 2:0=1 v0 =49 2:40=42 v40", "1 42"},
		{"a status is copied, and its jump only once", "0=1/5F v0 v40 v80 120=121/1F v120", "1/5F 41/1F 81/1F 121/1F"},
		{"steps are flagged", "0=1 v0 40=41 v40 80=81 v80 120=9000 v120 160=9040 v160", "1 41 81 9000/DF 9040"},
		{"also back", "0=9000 v0 40=9040 v40 80=9080 v80 120=1 v120 160=41 v160", "9000 9040 9080 1/FF 41"},
		{"the PTS wraps", "95443700=1 v95443700 22.311111=42 v95443740 v95443780", "1 42 82"},
		{"joined recordings", "500=1 v500 v540 v580 | v0 v40 80=9080 v80", "1 41 81 9000/DF 9040 9080"},
		{"joined, asynchronous", "=9000 v0 v40 | =1 v0 v40", "9000 9040 1/FF 41"},
		{"KLV runs on past a join", "500=1 v500 540=42 v540 580=83 620=123 | 0=9000 v0 v40", "1 42 9000/DF 9040"},
	} {
		t.Run(c.name, func(t *testing.T) {
			frames, packets := multiplex(c.file)
			if got := play(t, clock.NewKLV(stamp.Unlocked), frames, packets); got != c.want {
				t.Errorf("got %s, want %s", got, c.want)
			}
		})
	}
}

// The stream is longer than the clock's memory, and each count is off the grid, so that only its own packet gives it.
func TestKLVInALongStream(t *testing.T) {
	for _, form := range []string{"%[1]d=%[2]d v%[1]d", "=%[2]d v%[1]d", "v%[1]d =%[2]d"} {
		var file, want []string
		for i := range 1999 {
			shown := i + []int{-1, 2, -1}[i%3]
			if i == 0 {
				shown = 0
			}
			file = append(file, fmt.Sprintf(form, 40*shown, 40*shown+shown%7))
			want = append(want, fmt.Sprint(40*i+i%7))
		}
		frames, packets := multiplex(strings.Join(file, " "))
		if got := play(t, clock.NewKLV(stamp.Unlocked), frames, packets); got != strings.Join(want, " ") {
			t.Errorf("%s: got %s", form, got)
		}
	}
}

func TestKLVWithNoTime(t *testing.T) {
	c := clock.NewKLV(stamp.Unlocked)
	f := clock.Frame{Timed: true}
	c.Preview(f)
	c.Add(clock.KLVPacket{Data: klv.AppendStamp(nil, stamp.Stamp{Count: base})[:20]})
	if _, err := c.Read(f); !errors.Is(err, clock.ErrNotYet) {
		t.Errorf("before the end: %v", err)
	}
	c.End()
	if _, err := c.Read(f); !errors.Is(err, clock.ErrNoKLV) || c.Bad() != 1 {
		t.Errorf("at the end: %v, and %d bad", err, c.Bad())
	}
}

func TestKLVInAFileOfItsOwn(t *testing.T) {
	for _, c := range []struct{ counts, file, want string }{
		{"500 541 541 579", "v0 v40 v80 v120", "500/1F 541/1F 579/1F 620/1F"},
		{"500 615", "v0 v40 v80 v120", "500/1F 540/1F 580/1F 615/1F"},
		{"500 550", "v0 v40 v50", "500/1F 540/1F 550/1F"},
		{"500 541 582", "v900 v940 | v0", "500/1F 541/1F 582/5F"},
		{"500 89000 95000 102000 210000", "v0 v40", "500/1F 540/1F"},
		{"500 541 581 100 661 701 741", "v0 v40 v80 v120 v160", "500/1F 541/1F 581/1F 620/1F 661/1F"},
		{"500 541 581 9000 661 701 741", "v0 v40 v80 v120 v160", "500/1F 541/1F 581/1F 620/1F 661/1F"},
		{"500 540 580 100 140 180", "", "goes back"},
		{"500 499", "", "goes back"},
		{"", "", "holds no time"},
	} {
		var times []klv.Time
		for _, count := range strings.Fields(c.counts) {
			s, _ := parseStamp(count)
			times = append(times, klv.Time{Stamp: s})
		}
		source, err := clock.KLVFromTimes(times, stamp.Locked)
		if frames, _ := multiplex(c.file); err == nil {
			if got := play(t, source, frames, nil); got != c.want {
				t.Errorf("%s: got %s, want %s", c.counts, got, c.want)
			}
		} else if !strings.Contains(err.Error(), c.want) {
			t.Errorf("%s: got %v, want %s", c.counts, err, c.want)
		}
	}
}

// Live, a frame cannot wait for the packets after it.
func TestKLVThatCannotBeWaitedFor(t *testing.T) {
	for _, c := range []struct{ name, file, want, doubt string }{
		{"an outlier", "0=1 v0 40=41 v40 80=9000 v80 120=121 v120", "1 41 81 121", "outlier"},
		{"a count that time has passed", "0=1 v0 v40 v80 120=71 v120 160=161 v160", "1 41 81 86 161", "run past"},
		{"a step, once it has lasted", "0=1 v0 400=9400 v400 800=9800 v800 1200=10200 v1200 1600=10600 v1600",
			"1 401 801 1201 10600/DF", "steps by +8.999 s"},
	} {
		frames, packets := multiplex(c.file)
		source := clock.NewKLV(stamp.Unlocked)
		got := []string{}
		for _, f := range frames {
			for ; len(packets) > 0 && packets[0].Position < f.Position; packets = packets[1:] {
				source.Add(packets[0])
			}
			source.Preview(f)
			f.Urgent = true
			r, err := source.Read(f)
			got = append(got, brief(r))
			if err != nil {
				t.Fatal(c.name, err)
			}
		}
		if doubts := fmt.Sprint(source.Doubts()); strings.Join(got, " ") != c.want ||
			!strings.Contains(doubts, c.doubt) {
			t.Errorf("%s: got %v, want %s; doubts: %s", c.name, got, c.want, doubts)
		}
	}
}

// Each three bytes are a frame and a packet: how far the frame is from the last, and what the packet says and when.
func FuzzKLVFit(f *testing.F) {
	f.Add([]byte("\x28\x00\x01\x28\x00\x01\x28\x7F\x02\x00\x05\x03\xFF\x80\x06\x28\x00\x09"))
	f.Fuzz(func(t *testing.T, data []byte) {
		source := clock.NewKLV(stamp.Unlocked)
		frame := clock.Frame{Timed: true, Duration: frameLength, Previous: -1}
		count := int64(base)
		var waiting []clock.Frame
		var times []klv.Time
		var last stamp.Stamp
		ask := func(urgent bool) {
			for ; len(waiting) > 0; waiting = waiting[1:] {
				waiting[0].Urgent = urgent
				r, err := source.Read(waiting[0])
				if err != nil {
					return
				}
				if r.Stamp.Sub(last) < 0 && !r.Stamp.Status.IsReverse() {
					t.Fatalf("frame %d goes back from %s to %s, with no flag", waiting[0].Index, last, r.Stamp)
				}
				last = r.Stamp
			}
		}
		const most = 600 // beyond the look-ahead; longer inputs would only slow the search
		for data = data[:min(len(data), 3*most)]; len(data) >= 3; data = data[3:] {
			count += 40000 + int64(int8(data[1]))*int64(int8(data[1]))*int64(int8(data[1]))*100
			times = append(times, klv.Time{Stamp: stamp.Stamp{Count: uint64(count) * uint64(min(data[2]>>4, 1))}})
			frame.Position += 2
			source.Add(clock.KLVPacket{Data: klv.AppendStamp(nil, times[len(times)-1].Stamp), PTS: frame.PTS,
				HasPTS: data[2]&1 != 0, Position: frame.Position - 1})
			if data[0] > 0 {
				frame.PTS += time.Duration(data[0]) * time.Millisecond
				frame.Jump = data[0] == 0xFF
				frame.Elapsed = frame.PTS
				source.Preview(frame)
				waiting = append(waiting, frame)
				frame.Index++
				frame.Previous = frame.Position
				ask(data[2]&2 != 0)
			}
		}
		source.End()
		ask(true)
		source.Doubts()
		_, _ = clock.KLVFromTimes(times, stamp.Unlocked)
	})
}
