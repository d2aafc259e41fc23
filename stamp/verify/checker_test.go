package verify_test

import (
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

func fault(faults bitstream.Faults) plant {
	return func(f *track.Frame, _ *stamp.Stamp) { f.Found[0].Faults = faults }
}

func again(secondField bool) plant {
	return func(f *track.Frame, s *stamp.Stamp) {
		f.Found = append(f.Found, track.Found{Stamp: *s, SecondField: secondField})
	}
}

func gain(perFrame int64) plant {
	return func(f *track.Frame, s *stamp.Stamp) { s.Count += uint64(perFrame * f.Index) }
}

func thousandfold(_ *track.Frame, s *stamp.Stamp) { s.Count *= 1000 }
func calledNano(_ *track.Frame, s *stamp.Stamp)   { s.Unit = stamp.Nano }

var inNano = both(thousandfold, calledNano)

func TestFindings(t *testing.T) {
	untimed := func(f *track.Frame, _ *stamp.Stamp) {
		f.Timed = false
		f.Elapsed = 0
		f.Duration = 0
	}
	for _, c := range []struct {
		name  string
		plant plant
		want  string
	}{
		{"clean", clean, ""},
		{"nanoseconds", inNano, ""},
		{"one stamp for each field", again(true), ""},
		{"jitter within the tolerance", at(17, shift(13)), ""},
		{"a flagged jump", both(from(17, shift(second)), at(17, status(0xDF))), ""},
		{"a flagged reversal", both(from(17, shift(-second)), at(17, status(0xFF))), ""},
		{"no container time", untimed, ""},
		{"a hidden frame", at(17, both(shift(-second), func(f *track.Frame, _ *stamp.Stamp) { f.Discard = true })), ""},

		{"missing", at(17, unstamped), "error missing 17x1"},
		{"folding", both(between(3, 5, unstamped), at(17, unstamped)), "error missing 3x4"},
		{"duplicate", at(17, again(false)), "error duplicate 17x1"},
		{"duplicate in the second field", at(17, both(again(true), again(true))), "error duplicate 17x1"},
		{"malformed", at(17, fault(bitstream.Malformed)), "error malformed 17x1"},
		{"wrong identifier", at(17, fault(bitstream.WrongIdentifier)), "error wrong-identifier 17x1"},
		{"wrapped", at(17, fault(bitstream.Wrapped)), "error wrapped 17x1"},
		{"misplaced", at(17, fault(bitstream.Misplaced)), "error misplaced 17x1"},
		{"damaged", at(17, func(f *track.Frame, _ *stamp.Stamp) {
			f.Found = nil
			f.Damaged = true
		}), "error unreadable 17x1"},
		{"reserved bits", at(17, status(0x9E)), "error reserved-bits 17x1"},
		{"mixed units", from(17, inNano), "error mixed-units 17x13"},

		{"standing still", at(17, shift(-40000)), "error not-increasing 17x1"},
		{"going back", from(17, shift(-second)), "error not-increasing 17x1"},
		{"going back, flagged as forward", both(from(17, shift(-second)), at(17, status(0xDF))),
			"error not-increasing 17x1"},
		{"the reverse bit alone", both(from(17, shift(-second)), at(17, status(0xBF))), "error not-increasing 17x1"},
		{"going back with no container time", both(untimed, from(17, shift(-second))), "error not-increasing 17x1"},
		{"a jump", from(17, shift(second)), "error unflagged-jump 17x1"},
		{"a jump in the last frame", at(29, shift(second)), "error unflagged-jump 29x1"},
		{"a jump within a frame", from(17, shift(14)), "warning unflagged-jump 17x1"},
		{"a jump behind a missing stamp", both(from(17, shift(second)), at(17, unstamped)),
			"error missing 17x1, error unflagged-jump 18x1"},
		{"a spike", at(17, shift(second)), "error unflagged-jump 17x1, error not-increasing 18x1"},
		{"drift below the tolerance per frame", gain(2), "warning drift 7x23"},
		{"drift above the tolerance per frame", gain(-40), "warning drift 1x29"},
		{"a jump amid drift", both(gain(40), from(17, shift(second))), "warning drift 1x28, error unflagged-jump 17x1"},

		{"zero", shift(-start), "error implausible 0x30"},
		{"milliseconds called microseconds", shift(start/1000 - start), "warning implausible 0x30"},
		{"the future", shift(400 * 86400 * second), "warning implausible 0x30"},
		{"nanoseconds called microseconds", both(untimed, thousandfold), "error implausible 0x30"},
		{"microseconds called nanoseconds", both(untimed, calledNano), "error implausible 0x30"},
	} {
		_, findings := check(t, transport, verify.Options{}, 30, c.plant)
		expect(t, c.name, findings, c.want)
	}
}

func TestRequirements(t *testing.T) {
	for _, c := range []struct {
		codec bitstream.Codec
		unit  plant
		want  string
	}{
		{bitstream.MPEG2, clean, "ST 0604.5-18; ST 0604.6, 10.1"},
		{bitstream.H264, clean, "ST 0604.4-10; ST 0604.4-12"},
		{bitstream.H265, clean, "ST 0604.6-22; ST 0604.6-23"},
		{bitstream.H265, inNano, "ST 0604.6-24; ST 0604.6-25"},
	} {
		faults := both(at(1, unstamped), at(2, fault(bitstream.Malformed)))
		_, findings := check(t, track.Stream{Codec: c.codec}, verify.Options{}, 3, both(c.unit, faults))
		if len(findings) != 2 || findings[0].Requirement+"; "+findings[1].Requirement != c.want {
			t.Errorf("%s: got %+v, want %s", c.codec, findings, c.want)
		}
	}
}

func TestFoldingNamesTheWorstFrame(t *testing.T) {
	_, findings := check(t, transport, verify.Options{}, 30, both(from(3, shift(100)), from(17, shift(second))))
	expect(t, "two jumps", findings, "error unflagged-jump 3x2")
	if got := findings[0].Message; !strings.HasPrefix(got, "in frame 17, the stamps move +1s") {
		t.Errorf("the message is %q", got)
	}
}

func TestTolerance(t *testing.T) {
	for _, c := range []struct {
		ticks     int64 // in a second
		tolerance time.Duration
		greatest  int64 // shift that passes
	}{{90000, 0, 13}, {1000, 0, 1002}, {25, 0, 20002}, {90000, 5 * time.Millisecond, 5000}} {
		stream := track.Stream{TimeBase: stamp.Rational{Num: 1, Den: c.ticks}}
		options := verify.Options{Tolerance: c.tolerance}
		_, within := check(t, stream, options, 30, from(17, shift(c.greatest)))
		expect(t, "within", within, "")
		_, beyond := check(t, stream, options, 30, from(17, shift(c.greatest+1)))
		expect(t, "beyond", beyond, "warning unflagged-jump 17x1")
	}
}

func TestJudge(t *testing.T) {
	for _, c := range []struct {
		findings         []verify.Finding
		passes, strictly bool
	}{
		{nil, true, true},
		{[]verify.Finding{{Severity: verify.Warning}}, true, false},
		{[]verify.Finding{{Severity: verify.Error}, {Severity: verify.Warning}}, false, false},
	} {
		for strict, want := range map[bool]bool{false: c.passes, true: c.strictly} {
			report := verify.Report{Findings: c.findings}
			report.Judge(strict)
			if report.OK != want {
				t.Errorf("%+v, strict %t: got %t", c.findings, strict, report.OK)
			}
		}
	}
}
