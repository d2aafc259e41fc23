// Package verify checks the time stamps of a video stream against ST 0603, ST 0604, and other records of time.
//
// It takes frames one at a time, and its memory does not grow with their number. Findings are values, not errors.
package verify

import (
	"cmp"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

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
)

// Codes returns them all.
func Codes() []Code {
	return []Code{
		Missing, Duplicate, Malformed, WrongIdentifier, Wrapped, Misplaced, ReservedBits,
		NotIncreasing, UnflaggedJump, Drift, Implausible, MixedUnits,
		KLVMismatch, KLVFrozen, KLVDoubtful, KLVUnplaced,
		ReferenceMismatch, TimecodeMismatch, TAIMismatch, Unreadable, ReferenceUnrelated,
		RenditionMismatch, SegmentLength, ReferenceUnconfirmed,
	}
}

// Severity says whether a finding fails the input.
type Severity string

// The severities.
const (
	Error   Severity = "error"   // it does
	Warning Severity = "warning" // it does only when checking strictly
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
}

// Report is the verdict on one input.
type Report struct {
	File     string    `json:"file"`
	OK       bool      `json:"ok"`
	Frames   int64     `json:"frames"`
	Stamped  int64     `json:"stamped"`
	Findings []Finding `json:"findings"`
	// Warnings is what was odd about the run, and has no part in the verdict. Of very many it has the first, and one of
	// each code after those.
	Warnings []warning.Warning `json:"warnings,omitempty"`
	// KLVFrames is the sum of the streams' own, or nil if the input has no KLV.
	KLVFrames *int64 `json:"compared_with_klv,omitempty"`
	// Confirmed is the sum of the streams' own, or nil if they have none.
	Confirmed *int64 `json:"confirmed,omitempty"`

	Streams []Summary         `json:"-"`
	Tags    map[string]string `json:"-"` // the container's
}

// Summary describes one stream that was checked.
type Summary struct {
	Index           int
	Codec           bitstream.Codec // zero if the time is only in the container
	Frames, Stamped int64
	First, Last     stamp.UTC     // of the first and last stamps, if Stamped is not zero
	Span            time.Duration // between them
	Rate            float64       // frames a second by the container's time, or zero
	Tolerance       time.Duration
	KLVFrames       int64 // frames that had a KLV packet to be compared with
	KLVPackets      int64 // that had a time, or -1 if the KLV had none; zero without KLV
	// Confirmed counts the frames that their pictures show to be the ones that they were compared with. It is nil
	// unless there is a source to compare with.
	Confirmed *int64
	Plot      Plot

	OnlyTAI         bool  // the stamps are those of the container, and the video has none of ST 0604
	Discontinuities int64 // steps between two stamps that the status flags, and that are therefore no finding
}

// Add takes the result of [Checker.Finish].
func (r *Report) Add(summary Summary, findings []Finding) {
	r.Frames += summary.Frames
	r.Stamped += summary.Stamped
	if summary.KLVPackets != 0 {
		r.KLVFrames = cmp.Or(r.KLVFrames, new(int64))
		*r.KLVFrames += summary.KLVFrames
	}
	if summary.Confirmed != nil {
		r.Confirmed = cmp.Or(r.Confirmed, new(int64))
		*r.Confirmed += *summary.Confirmed
	}
	r.Streams = append(r.Streams, summary)
	r.Findings = append(r.Findings, findings...)
}

// AddUnreadable notes damage that belongs to no one frame.
func (r *Report) AddUnreadable(message string) {
	for i := range r.Findings {
		if f := &r.Findings[i]; f.Code == Unreadable && f.Stream < 0 {
			f.Count++
			return
		}
	}
	f := Finding{Code: Unreadable, Severity: Error, Stream: -1, Frame: -1, Count: 1, Message: message}
	r.Findings = append(r.Findings, f)
}

// Judge sets OK from the findings. Warnings count only if strict is set.
func (r *Report) Judge(strict bool) {
	r.OK = true
	for _, f := range r.Findings {
		if f.Severity == Error || strict {
			r.OK = false
		}
	}
	if r.Findings == nil {
		r.Findings = []Finding{} // a list in JSON, and not null
	}
}
