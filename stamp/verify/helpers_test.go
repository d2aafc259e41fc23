package verify_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

const (
	start       = 1657616732000618
	frameLength = 40 * time.Millisecond
	second      = 1_000_000 // in counts
)

// transport has the tick of a transport stream, and so a tolerance of 13 microseconds.
var transport = track.Stream{Codec: bitstream.H264, TimeBase: stamp.Rational{Num: 1, Den: 90000}}

func cleanFrame(i int) track.Frame {
	at := time.Duration(i) * frameLength
	return track.Frame{
		Frame: clock.Frame{Index: int64(i), Position: -1, Timed: true, PTS: at, Elapsed: at, Duration: frameLength},
		Found: []track.Found{{Stamp: stamp.Stamp{Count: start + uint64(at.Microseconds()), Status: stamp.Unlocked}}},
	}
}

// A plant puts a fault into a clean frame, which has the stamp s.
type plant func(f *track.Frame, s *stamp.Stamp)

func clean(*track.Frame, *stamp.Stamp) {}

func between(first, last int64, p plant) plant {
	return func(f *track.Frame, s *stamp.Stamp) {
		if first <= f.Index && f.Index <= last {
			p(f, s)
		}
	}
}

func at(frame int64, p plant) plant   { return between(frame, frame, p) }
func from(frame int64, p plant) plant { return between(frame, 1<<62, p) }

func both(a, b plant) plant { return func(f *track.Frame, s *stamp.Stamp) { a(f, s); b(f, s) } }

func shift(counts int64) plant {
	return func(_ *track.Frame, s *stamp.Stamp) { s.Count += uint64(counts) }
}
func status(to stamp.Status) plant {
	return func(_ *track.Frame, s *stamp.Stamp) { s.Status = to }
}
func unstamped(f *track.Frame, _ *stamp.Stamp) { f.Found = nil }

func planted(i int, p plant) track.Frame {
	f := cleanFrame(i)
	p(&f, &f.Found[0].Stamp)
	return f
}

func check(
	t *testing.T, stream track.Stream, options verify.Options, frames int, p plant,
) (verify.Summary, []verify.Finding) {
	t.Helper()
	options.Now = time.UnixMicro(start)
	checker := verify.NewChecker(0, stream, options)
	for i := range frames {
		f := planted(i, p)
		if err := checker.Add(&f); err != nil {
			t.Fatal(err)
		}
	}
	return checker.Finish()
}

// expect compares findings with a list such as "error missing 17x1", which gives the first frame and the count.
func expect(t *testing.T, name string, findings []verify.Finding, want string) {
	t.Helper()
	var got []string
	for _, f := range findings {
		got = append(got, fmt.Sprintf("%s %s %dx%d", f.Severity, f.Code, f.Frame, f.Count))
		if f.Message == "" || (f.Requirement == "") != (f.Code == verify.Unreadable) {
			t.Errorf("%s: the message or requirement is wrong in %+v", name, f)
		}
	}
	if strings.Join(got, ", ") != want {
		t.Errorf("%s: got %q, want %q", name, got, want)
	}
}
