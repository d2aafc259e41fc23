package report

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

// cures says what to do about each kind of finding. Those whose cure makes the later ones needless come first.
var cures = []struct {
	codes []verify.Code
	text  string
}{
	{[]verify.Code{verify.Unreadable}, "the input is damaged or cannot be read; get it again from its source"},
	{[]verify.Code{verify.ReferenceMismatch}, "to copy the source's stamps, run: mispstamp insert IN OUT --from-video SOURCE --existing replace"},
	{[]verify.Code{verify.KLVMismatch}, "if the KLV is right, run: mispstamp insert IN OUT --from-klv --existing replace"},
	{
		[]verify.Code{verify.Malformed, verify.MixedUnits, verify.Implausible, verify.NotIncreasing},
		"the stamps are wrong; see which times there are with 'mispstamp probe', and stamp it again with: mispstamp insert --existing replace",
	},
	{
		[]verify.Code{verify.Duplicate, verify.WrongIdentifier, verify.Wrapped, verify.Misplaced, verify.ReservedBits},
		"to mend the stamps and keep their times, run: mispstamp repair IN OUT",
	},
	{[]verify.Code{verify.Missing}, "see which times there are with 'mispstamp probe', and add the stamps with: mispstamp insert --existing keep"},
	{
		[]verify.Code{verify.UnflaggedJump, verify.Drift},
		"if the stamps were read from a real clock, allow for its jitter with --tolerance; else stamp it again with: mispstamp insert --existing replace",
	},
	{[]verify.Code{verify.TimecodeMismatch}, "to write a time code from the stamps, run: mispstamp insert IN OUT --timecode stamp --existing replace"},
	{[]verify.Code{verify.TAIMismatch}, "to write stamps and TAI time stamps anew from one source, run: mispstamp insert --tai --existing replace"},
	{
		[]verify.Code{verify.KLVFrozen, verify.KLVDoubtful, verify.KLVUnplaced},
		"the fault is in the KLV, and not in the stamps; without --strict it passes",
	},
}

// Advice returns what to do about a report that fails, or "".
func Advice(r verify.Report) string {
	for _, severity := range []verify.Severity{verify.Error, verify.Warning} {
		for _, cure := range cures {
			if !r.OK && slices.ContainsFunc(r.Findings, func(f verify.Finding) bool { return f.Severity == severity && slices.Contains(cure.codes, f.Code) }) {
				return cure.text
			}
		}
	}
	return ""
}
