package verify_test

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// delay makes a frame later, both in the container and by its stamp.
func delay(by time.Duration) plant {
	return func(f *track.Frame, s *stamp.Stamp) {
		f.PTS += by
		f.Elapsed += by
		s.Count += uint64(by.Microseconds())
	}
}

// lasting makes each frame last so much longer.
func lasting(more time.Duration) plant {
	return func(f *track.Frame, s *stamp.Stamp) { delay(time.Duration(f.Index)*more)(f, s) }
}

// variable makes frames last 45 ms and 35 ms in turn.
func variable(f *track.Frame, s *stamp.Stamp) {
	delay(time.Duration(f.Index%2)*5*time.Millisecond)(f, s)
}

func inWords(findings []verify.Finding) string {
	var lines []string
	for _, f := range findings {
		lines = append(lines, fmt.Sprintf("%s %s %dx%d: %s", f.Severity, f.Code, f.Frame, f.Count, f.Message))
	}
	return strings.Join(lines, "\n")
}

func TestWhatIsFoundWithoutBeingAsked(t *testing.T) {
	const gap = "the frame comes 4.04s after the one before"
	for _, c := range []struct {
		name  string
		plant plant
		want  string // how it begins
	}{
		{"a gap", from(17, delay(4*time.Second)), "warning gap 17x1: " + gap},
		{"a gap after the first frame", from(1, delay(4*time.Second)), "warning gap 1x1: " + gap},
		{"a gap before the last", at(99, delay(4*time.Second)), "warning gap 99x1: " + gap},
		{"a few dropped frames", from(17, delay(440*time.Millisecond)), ""},
		{"a low rate", lasting(2 * time.Second), ""},
		{"a rate that drops", func(f *track.Frame, s *stamp.Stamp) {
			delay(time.Duration(max(f.Index-50, 0))*time.Second)(f, s)
		}, ""},
		{"a pause at a variable rate", both(variable, from(17, delay(4*time.Second))), ""},
		{"a gap at a variable rate", both(variable, from(17, delay(6*time.Second))), "warning gap 17x1"},

		{"half speed", gain(-20000), "warning speed 1x99: against the video, the stamps run at half speed"},
		{"25 for 24", gain(1667), "warning speed 1x99: against the video, the stamps run at 4.2% above the speed"},
		{"a drift", gain(4), "warning drift 4x96: the stamps drift away from the container's time, " +
			"by +16µs at this frame, and by +396µs at the worst, which is 100 ppm"},

		{"uptime", shift(600*second - start), "warning implausible 0x100: 600000000us is in 1970, before there was"},
		{"1989", shift(631_000_000*second - start), "warning implausible 0x100"},
		{"1990", shift(632_000_000*second - start), ""},

		{"all flagged", status(0xDF), "warning discontinuities -1x1: 99 of 100 frames have the discontinuity bit"},
		{"over a fifth flagged", between(1, 21, status(0xDF)), "warning discontinuities -1x1: 21 of 100"},
		{"a fifth flagged", between(1, 20, status(0xDF)), ""},
	} {
		_, findings := check(t, transport, verify.Options{}, 100, c.plant)
		got := inWords(findings)
		if !strings.HasPrefix(got, c.want) || (got == "") != (c.want == "") || len(findings) > 1 {
			t.Errorf("%s: got %q, want %q", c.name, got, c.want)
		}
	}
}

func TestWorstDriftIsTheTrueOne(t *testing.T) {
	// The stamps gain 2 ms in each of three frames, and a jump takes that back.
	sawtooth := func(f *track.Frame, s *stamp.Stamp) { s.Count += uint64(f.Index % 4 * 2000) }
	_, findings := check(t, transport, verify.Options{}, 1000, sawtooth)
	if got := inWords(findings); !strings.Contains(got, "by +6ms at the worst\n") {
		t.Errorf("got %s", got)
	}
}

func TestToleranceIsARuleOnlyUnderAPolicy(t *testing.T) {
	options := verify.Options{Tolerance: time.Millisecond}
	_, findings := check(t, transport, options, 30, from(17, shift(1001)))
	expect(t, "by itself", findings, "warning unflagged-jump 17x1")
	options.Policy.Binding = true
	_, findings = check(t, transport, options, 30, from(17, shift(1001)))
	expect(t, "under a policy", findings, "error unflagged-jump 17x1")
}

func reportOn(t *testing.T, name string, p plant) *verify.Report {
	t.Helper()
	r := verify.Report{File: name}
	r.Add(check(t, transport, verify.Options{}, 25, p))
	return &r
}

func TestCodesAreRaisedLoweredAndIgnored(t *testing.T) {
	r := reportOn(t, "a.ts", both(both(at(1, unstamped), at(2, status(0x9E))), from(17, shift(100))))
	policy := verify.Policy{Severities: map[verify.Code]verify.Severity{
		verify.Missing: verify.Warning, verify.ReservedBits: verify.Ignored, verify.UnflaggedJump: verify.Error,
	}}
	policy.Apply(r)
	expect(t, "graded", r.Findings, "warning missing 1x1, error unflagged-jump 17x1")
}

func TestSequence(t *testing.T) {
	for _, c := range []struct {
		after int64 // counts from the start of a second of video to that of the next
		want  string
	}{
		{second, ""},
		{second + 10_000, ""},
		{second + 40_000, "error gap -1x1: it begins 40ms after the end of a.ts"},
		{3601 * second, "error gap -1x1: it begins 1 hour after the end of a.ts"},
		{second - 40_000, "error overlap -1x1: it has 40ms in common with a.ts"},
		{second - 39_000, "error overlap -1x1: it has 39ms in common with a.ts"},
		{second - 10_000, ""},
		{1, "error overlap -1x1: it has 1s in common with a.ts"},
	} {
		a, b := reportOn(t, "a.ts", clean), reportOn(t, "b.ts", shift(c.after))
		verify.CheckSequence([]*verify.Report{b, {File: "empty.ts"}, a}, &verify.Policy{})
		if got := inWords(b.Findings); got != c.want || len(a.Findings) > 0 {
			t.Errorf("got %q and %v, want %q", got, a.Findings, c.want)
		}
	}
}

func TestSequenceWithinAFile(t *testing.T) {
	cutBy := func(counts int64) plant { return both(from(17, shift(counts)), at(17, status(0xDF))) }
	for want, p := range map[string]plant{
		"":                   cutBy(100_000),
		"error gap 17x1":     from(17, delay(4*time.Second)),
		"error gap -1x1":     cutBy(4 * second),
		"error overlap -1x1": both(cutBy(-600_000), at(17, status(0xFF))),
	} {
		r := reportOn(t, "a.ts", p)
		verify.CheckSequence([]*verify.Report{r}, &verify.Policy{})
		expect(t, want, r.Findings, want)
	}
}

func TestAFileFrom1970DoesNotFailTheNext(t *testing.T) {
	uptime, good := reportOn(t, "uptime.ts", shift(600*second-start)), reportOn(t, "good.ts", clean)
	verify.CheckSequence([]*verify.Report{good, uptime}, &verify.Policy{})
	const want = "error gap -1x1: it ends 53 years before the start of good.ts"
	if got := inWords(uptime.Findings); !strings.HasSuffix(got, want) || len(good.Findings) > 0 {
		t.Errorf("got %q and %v", got, good.Findings)
	}
}

func TestExtentInJSON(t *testing.T) {
	const extent = `"first":"2022-07-12T09:05:03.0007Z","last":"2022-07-12T09:05:03.9607Z","duration":1,`
	for want, p := range map[string]plant{
		extent + `"locked":true}`:   status(0x1F),
		`"locked":false}`:           from(1, status(0x1F)),
		`"implausible","severity":`: thousandfold, // a year that JSON has no form for
	} {
		if got, err := json.Marshal(reportOn(t, "a.ts", p)); err != nil || !strings.Contains(string(got), want) {
			t.Errorf("got %s, %v, want %s", got, err, want)
		}
	}
}
