package verify_test

import (
	"io"
	"runtime"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// leapCounts is by how much a MISP count has exceeded a POSIX count since 2017.
const leapCounts = 28_999_918

// metadata returns KLV with the PTS and the stamps of 30 frames.
func metadata(p plant) verify.Options {
	c := clock.NewKLV(stamp.Unlocked)
	for i := range 30 {
		f := planted(i, p)
		if s, has := f.Stamp(); has {
			c.Add(clock.KLVPacket{Data: klv.AppendStamp(nil, s), PTS: f.PTS, HasPTS: true, Position: -1})
		}
	}
	return verify.Options{KLV: c}
}

func reference(frames int, p plant) verify.Options {
	read := 0
	return verify.Options{Reference: clock.Copy(func() (clock.Original, error) {
		read++
		if read > frames {
			return clock.Original{}, io.EOF
		}
		f := planted(read-1, p)
		s, has := f.Stamp()
		return clock.Original{Frame: f.Frame, Stamp: s, HasStamp: has}, nil
	}, 0)}
}

func TestOtherRecords(t *testing.T) {
	later := func(f *track.Frame, _ *stamp.Stamp) { f.PTS += 10 * time.Millisecond }
	for _, c := range []struct {
		name     string
		options  verify.Options
		compared int64
		want     string
		says     string
	}{
		{"the same KLV", metadata(clean), 30, "", ""},
		{"KLV in nanoseconds", metadata(inNano), 30, "", ""},
		{"sparse KLV", metadata(between(1, 28, unstamped)), 2, "", ""},
		{"KLV with no time", metadata(unstamped), 0, "", ""},
		{"KLV between the frames", metadata(both(later, shift(10000))), 30, "", ""},
		{"KLV that is sent between the frames", metadata(later), 30, "", ""},
		{"KLV off within a frame", metadata(at(17, shift(500))), 30, "warning klv-mismatch 17x1",
			"-500µs from the KLV"},
		{"KLV off by a frame", metadata(shift(-40000)), 30, "error klv-mismatch 0x30", "+40ms"},
		{"KLV in the wrong unit", metadata(thousandfold), 30, "error klv-mismatch 0x30", "over 200 years"},
		{"KLV on the POSIX scale", metadata(shift(-leapCounts)), 30, "error klv-mismatch 0x30", "different scales"},
		{"KLV off by other seconds", metadata(shift(-28 * second)), 30, "error klv-mismatch 0x30", "+28s"},

		{"the same source", reference(30, clean), 0, "", ""},
		{"a longer source", reference(40, inNano), 0, "", ""},
		{"a source that differs", reference(30, at(17, shift(500))), 0, "error reference-mismatch 17x1",
			"-500µs from the source"},
		{"a source with a gap", reference(30, at(17, unstamped)), 0, "error reference-mismatch 17x1", "no time"},
		{"a shorter source", reference(28, clean), 0, "error reference-mismatch 28x2", "outside"},
		{"a source on the MISP scale", reference(30, shift(leapCounts)), 0, "error reference-mismatch 0x30",
			"different scales"},
	} {
		summary, findings := check(t, transport, c.options, 30, clean)
		expect(t, c.name, findings, c.want)
		if summary.KLVFrames != c.compared {
			t.Errorf("%s: %d frames were compared with KLV, want %d", c.name, summary.KLVFrames, c.compared)
		}
		for _, f := range findings {
			if !strings.Contains(f.Message, c.says) ||
				strings.Contains(f.Message, "scales") != strings.Contains(c.says, "scales") {
				t.Errorf("%s: the message is %q, want %q in it", c.name, f.Message, c.says)
			}
		}
	}
}

func TestUnstampedStreamWithKLVTakesBoundedMemory(t *testing.T) {
	heap := func() int64 {
		var stats runtime.MemStats
		runtime.GC()
		runtime.ReadMemStats(&stats)
		return int64(stats.HeapAlloc)
	}
	before := heap()
	options := metadata(clean)
	_, findings := check(t, transport, options, 50_000, unstamped)
	if grown := heap() - before; grown > 1<<20 {
		t.Errorf("%d bytes are kept", grown)
	}
	runtime.KeepAlive(options)
	expect(t, "no stamps", findings, "error missing 0x50000")
}
