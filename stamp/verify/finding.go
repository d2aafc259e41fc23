// Package verify checks the time stamps of a video stream against ST 0603, ST 0604, and other records of time.
//
// It takes frames one at a time, and its memory does not grow with their number. Findings are values, not errors.
package verify

// Code names a kind of finding.
type Code string

// The kinds of finding.
const (
	Missing              Code = "missing"               // a frame has no stamp
	Duplicate            Code = "duplicate"             // a picture has several
	Malformed            Code = "malformed"             // wrong length or guard bytes
	WrongIdentifier      Code = "wrong-identifier"      // another codec's identifier
	Wrapped              Code = "wrapped"               // behind x265's own UUID, where no reader finds it
	Misplaced            Code = "misplaced"             // after a slice, before the delimiter, or in another layer
	ReservedBits         Code = "reserved-bits"         // status bits 4-0 are not all ones
	NotIncreasing        Code = "not-increasing"        // time stands still or goes back, with no reverse flag
	UnflaggedJump        Code = "unflagged-jump"        // the stamps leave the PTS at once, with no discontinuity flag
	Drift                Code = "drift"                 // the stamps leave the PTS slowly
	Implausible          Code = "implausible"           // zero, far in the future, or a count in the other unit
	MixedUnits           Code = "mixed-units"           // microseconds and nanoseconds in one stream
	KLVMismatch          Code = "klv-mismatch"          // the KLV says otherwise
	KLVFrozen            Code = "klv-frozen"            // the KLV's time stands still
	KLVDoubtful          Code = "klv-doubtful"          // some KLV is rejected, or not where it should be
	KLVUnplaced          Code = "klv-unplaced"          // some KLV lies nowhere among the frames, and is not compared
	ReferenceMismatch    Code = "reference-mismatch"    // the source of the transcode says otherwise
	ReferenceUnrelated   Code = "reference-unrelated"   // its pictures are not those of this video
	ReferenceUnconfirmed Code = "reference-unconfirmed" // the pictures do not show which frames these are
	TimecodeMismatch     Code = "timecode-mismatch"     // the time code breaks its count
	TAIMismatch          Code = "tai-mismatch"          // the TAI boxes say otherwise, or are not in order themselves
	RenditionMismatch    Code = "rendition-mismatch"    // the same picture has another stamp in another rendition
	SegmentLength        Code = "segment-length"        // a segment is not as long as its playlist says
	Unreadable           Code = "unreadable"            // the input is damaged or cut short
	Unchecked            Code = "unchecked"             // some video or KLV could not be checked
	Gap                  Code = "gap"                   // there are no frames for a while
	Speed                Code = "speed"                 // the stamps run at another pace than the video
	Discontinuities      Code = "discontinuities"       // so many frames are flagged that little is checked
	GPSMismatch          Code = "gps-mismatch"          // the camera's own locked GPS says otherwise
	KLVConflict          Code = "klv-conflict"          // two KLV streams disagree
	StreamMismatch       Code = "stream-mismatch"       // another video stream has other stamps at the same PTS
	OutsideWindow        Code = "outside-window"        // a stamp is earlier or later than the Policy allows
	Unlocked             Code = "unlocked"              // the Policy requires a locked clock
	KLVMissing           Code = "klv-missing"           // it requires KLV all through the video
	OnlyTAI              Code = "only-tai"              // it requires stamps of ST 0604
	IncompleteCopy       Code = "incomplete-copy"       // it requires all of the source
	Overlap              Code = "overlap"               // two files of a sequence have the same time
)

// Codes returns them all.
func Codes() []Code {
	return []Code{
		Missing, Duplicate, Malformed, WrongIdentifier, Wrapped, Misplaced, ReservedBits,
		NotIncreasing, UnflaggedJump, Drift, Implausible, MixedUnits,
		KLVMismatch, KLVFrozen, KLVDoubtful, KLVUnplaced,
		ReferenceMismatch, TimecodeMismatch, TAIMismatch, Unreadable, ReferenceUnrelated,
		RenditionMismatch, SegmentLength, ReferenceUnconfirmed,
		Unchecked, Gap, Speed, Discontinuities, GPSMismatch, KLVConflict, StreamMismatch,
		OutsideWindow, Unlocked, KLVMissing, OnlyTAI, IncompleteCopy, Overlap,
	}
}

// Severity says whether a finding fails the input.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // it does
	Warning Severity = "warning" // it does only when checking strictly
	Ignored Severity = "ignored" // it is left out; only a [Policy] has this
)

// Finding is all the occurrences of one Code in one stream. The message is that of the first of the worst severity.
type Finding struct {
	Code        Code     `json:"code"`
	Severity    Severity `json:"severity"`
	Stream      int      `json:"stream"` // -1 if it concerns the whole input
	Frame       int64    `json:"frame"`  // the first, in display order; -1 if it concerns no frame
	Count       int64    `json:"count"`
	Requirement string   `json:"requirement"` // the requirement or clause that it breaks, or ""
	Message     string   `json:"message"`
	Cause       Cause    `json:"cause,omitempty"`
}

// Cause tells apart the inputs that are [Unreadable] from their start. It is "" for any other finding.
type Cause string

// The causes.
const (
	Empty      Cause = "empty"       // it has no bytes
	NoVideo    Cause = "no-video"    // it has only sound or data
	NoIndex    Cause = "no-index"    // an MP4 was cut off before its index
	OtherCodec Cause = "other-codec" // its video is in a codec that has no stamps
)
