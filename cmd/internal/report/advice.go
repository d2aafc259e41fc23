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
	{
		[]verify.Code{verify.OutsideWindow},
		"check that it is the recording that was ordered, and that --scale is the sender's; else ask for it again",
	},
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
		[]verify.Code{verify.KLVConflict},
		"find out which stream of KLV is right, and name it with --klv-stream",
	},
	{
		[]verify.Code{verify.GPSMismatch},
		"check --scale; to take the camera's GPS time, run: mispstamp insert IN OUT --from-camera --existing replace",
	},
	{
		[]verify.Code{verify.Speed},
		"if it is slow motion or a time lapse, give --ignore speed; else the stamps or the frame rate are wrong, " +
			"and 'mispstamp probe' shows what other time it has",
	},
	{
		[]verify.Code{verify.KLVMismatch},
		"compare the two with 'mispstamp probe'; only if the KLV is right, run: " +
			"mispstamp insert IN OUT --from-klv --existing replace",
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
		"stamps from a real clock, or after a change of frame rate, are uneven: allow for that with --tolerance " +
			"and --max-drift; else run: mispstamp insert IN OUT SOURCE --existing replace",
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
	{
		[]verify.Code{verify.Gap},
		"frames or a file are missing, or the recording was paused; ask for the missing part, or raise --max-gap",
	},
	{[]verify.Code{verify.Overlap}, "check for a file that was sent twice, or that is from another camera"},
	{[]verify.Code{verify.IncompleteCopy}, "make the copy again, from all of its source"},
	{
		[]verify.Code{verify.Unlocked},
		"ask the sender whether the clock had a reference; nothing can lock it afterwards",
	},
	{
		[]verify.Code{verify.KLVMissing},
		"ask for it again with its KLV; if a transcode has lost that, run: mispstamp insert IN OUT --add-klv SOURCE",
	},
	{
		[]verify.Code{verify.OnlyTAI},
		"if it is MPEG-2, H.264 or H.265, run: mispstamp insert IN OUT --from-tai; no other codec has such stamps",
	},
	{
		[]verify.Code{verify.Discontinuities},
		"ask the sender why the clock kept jumping; --against checks such stamps by their source",
	},
	{
		[]verify.Code{verify.StreamMismatch},
		"one sensor's clock is wrong, or the streams were stamped apart; compare them with 'mispstamp probe'",
	},
	{
		[]verify.Code{verify.Unchecked},
		"check that part in another way; choose video with --stream, and if the encoder sums its KLV wrongly, " +
			"give --klv-checksum ignore",
	},
}

var curesByCause = map[verify.Cause]string{
	verify.Empty:      "nothing has arrived; ask for it again",
	verify.NoVideo:    "it has only sound or data; ask for the file with the video",
	verify.NoIndex:    "the transfer or the recording was cut off; ask for it again",
	verify.OtherCodec: "ask for MPEG-2, H.264 or H.265, or for an MP4 or MOV with TAI time stamps",
}

// Cure returns what to do about one finding.
func Cure(f verify.Finding) string {
	if text, has := curesByCause[f.Cause]; has {
		return text
	}
	for _, cure := range cures {
		if slices.Contains(cure.codes, f.Code) {
			return cure.text
		}
	}
	return ""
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
