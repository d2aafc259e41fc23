package report

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

const findSource = "find a SOURCE of time, such as --from-klv, with 'mispstamp probe', and "

// cures says what to do about each kind of finding. Those whose cure makes the later ones needless come first.
var cures = []struct {
	codes []verify.Code
	text  string
}{
	{[]verify.Code{verify.Unreadable}, "the input is damaged or cannot be read; get it again from its source"},
	{[]verify.Code{verify.ReferenceUnrelated}, unrelatedCure},
	{
		[]verify.Code{verify.ReferenceMismatch},
		"to copy the source's stamps, run: mispstamp insert IN OUT --from-video SOURCE --existing replace",
	},
	{
		[]verify.Code{verify.ReferenceUnconfirmed},
		"the stamps may well be right, but pictures cannot show it; " +
			"if you know where the copy begins, give --offset, and if it is whole, --match time",
	},
	{
		[]verify.Code{verify.KLVMismatch},
		"if the KLV is right, run: mispstamp insert IN OUT --from-klv --existing replace",
	},
	{
		[]verify.Code{verify.Malformed, verify.MixedUnits, verify.Implausible, verify.NotIncreasing},
		"the stamps are wrong; " + findSource + "run: mispstamp insert IN OUT SOURCE --existing replace",
	},
	{
		[]verify.Code{verify.Duplicate, verify.WrongIdentifier, verify.Wrapped, verify.Misplaced, verify.ReservedBits},
		"to correct the stamps and keep their times, run: mispstamp repair IN OUT",
	},
	{[]verify.Code{verify.Missing}, findSource + "add the stamps with: mispstamp insert IN OUT SOURCE --existing keep"},
	{
		[]verify.Code{verify.UnflaggedJump, verify.Drift},
		"stamps from a real clock, or after a change of frame rate, are uneven: allow for that with --tolerance; " +
			"else run: mispstamp insert IN OUT SOURCE --existing replace",
	},
	{
		[]verify.Code{verify.RenditionMismatch},
		"its renditions were stamped apart; " + findSource +
			"stamp them together with: mispstamp insert IN OUT SOURCE --existing replace",
	},
	{
		[]verify.Code{verify.SegmentLength},
		"a segment has lost frames, or the playlist is not the one for it; get both again from their source",
	},
	{
		[]verify.Code{verify.TimecodeMismatch},
		"to write a time code from the stamps, run: mispstamp insert IN OUT --timecode stamp --existing replace",
	},
	{
		[]verify.Code{verify.TAIMismatch},
		"to write stamps and TAI time stamps anew from one source, run: " +
			"mispstamp insert IN OUT SOURCE --tai --existing replace",
	},
	{
		[]verify.Code{verify.KLVFrozen, verify.KLVDoubtful, verify.KLVUnplaced},
		"the fault is in the KLV, and not in the stamps; without --strict it passes",
	},
}

const unrelatedCure = "check that --against names the right file; " +
	"for another sensor's video of the same time, give --match time"

// Advice returns what to do about a report that fails, or "".
func Advice(r verify.Report) string {
	isOther := func(f verify.Finding) bool { return f.Code != verify.Missing }
	if !r.OK && r.Confirmed != nil && !slices.ContainsFunc(r.Findings, isOther) {
		return "to copy the source's stamps, run: mispstamp insert IN OUT --from-video SOURCE --existing keep; " +
			"if frames are from no source, as a title's are, give --allow-unsourced"
	}
	if !r.OK && r.Confirmed != nil && *r.Confirmed == 0 && has(r, verify.ReferenceMismatch) &&
		has(r, verify.ReferenceUnconfirmed) {
		return "the pictures confirm no frame, so stamps from them would be no surer; " +
			"if you know where the copy begins, give --offset"
	}
	if !r.OK && has(r, verify.ReferenceUnrelated) { // so any mismatch is with a guess
		return unrelatedCure
	}
	for _, severity := range []verify.Severity{verify.Error, verify.Warning} {
		for _, cure := range cures {
			if !r.OK && slices.ContainsFunc(r.Findings, func(f verify.Finding) bool {
				return f.Severity == severity && slices.Contains(cure.codes, f.Code)
			}) {
				return cure.text
			}
		}
	}
	return ""
}

func has(r verify.Report, code verify.Code) bool {
	return slices.ContainsFunc(r.Findings, func(f verify.Finding) bool { return f.Code == code })
}
