package report

import (
	"fmt"
	"io"
	"strings"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Rewrite is the outcome of a command that copies an input to an output.
type Rewrite struct {
	Operation string
	In, Out   string
	Summary   media.Summary
	Verified  bool
	Warnings  []warning.Warning
	Err       error
}

type rewriteJSON struct {
	Operation string       `json:"op"`
	In        string       `json:"in"`
	Out       string       `json:"out"`
	Exit      fault.Status `json:"exit"`
	Error     string       `json:"error,omitempty"`

	Streams   int          `json:"streams"`
	Frames    int64        `json:"frames"`
	Stamped   int64        `json:"stamped"`
	Kept      int64        `json:"kept"`
	Removed   int64        `json:"removed"`
	Timecodes int64        `json:"timecodes"`
	TAI       int64        `json:"tai"`
	KLV       int64        `json:"klv"`
	Repairs   *repairsJSON `json:"repairs,omitempty"`
	Record    string       `json:"record,omitempty"`
	Verified  bool         `json:"verified"`

	Warnings []warning.Warning `json:"warnings"`
}

type repairsJSON struct {
	Wrapped    int64 `json:"wrapped"`
	Misplaced  int64 `json:"misplaced"`
	Doubled    int64 `json:"doubled"`
	Identifier int64 `json:"identifier"`
	Reserved   int64 `json:"reserved"`
	Rounded    int64 `json:"rounded"`
	Repeated   int64 `json:"repeated"`
	Cuts       int64 `json:"cuts"`
}

// WriteJSON writes it as one line.
func (r *Rewrite) WriteJSON(w io.Writer) error {
	sum := &r.Summary
	line := rewriteJSON{
		Operation: r.Operation,
		In:        fault.MaskName(r.In),
		Out:       fault.MaskName(r.Out),
		Exit:      fault.StatusOf(r.Err),
		Streams:   sum.Streams,
		Frames:    sum.Frames,
		Stamped:   sum.Stamped,
		Kept:      sum.Kept,
		Removed:   sum.Removed,
		Timecodes: sum.Labelled,
		TAI:       sum.TAI,
		KLV:       sum.KLV,
		Record:    sum.Record,
		Verified:  r.Verified,
		Warnings:  append([]warning.Warning{}, r.Warnings...), // a list, and not null
	}
	if r.Err != nil {
		line.Error = fault.Mask(r.Err.Error())
	}
	if sum.Repairs != (media.Repairs{}) {
		line.Repairs = new(repairsJSON(sum.Repairs))
	}
	return writeJSONLine(w, line)
}

// Inserted describes what insert did, for people.
func Inserted(sum media.Summary) string {
	var parts clauses
	parts.addIf(sum.Stamped+sum.Kept > 0, fmt.Sprintf("stamped %d of %s", sum.Stamped, Count(sum.Frames, "frame")))
	parts.addIf(sum.Kept > 0, fmt.Sprintf("%d kept their own stamps", sum.Kept))
	parts.addIf(sum.Removed > 0, "removed "+Count(sum.Removed, "old stamp"))
	parts.addIf(sum.Labelled > 0, "wrote a time code into "+Count(sum.Labelled, "frame"))
	parts.addIf(sum.TAI > 0, Count(sum.TAI, "TAI time stamp"))
	parts.addIf(sum.KLV > 0, "added "+Count(sum.KLV, "KLV packet"))
	parts.addIf(sum.Streams > 1, fmt.Sprintf("%d streams", sum.Streams))
	parts.addIf(sum.Record != "", "the time is from "+sum.Record)
	return strings.Join(parts, "; ")
}

// Ran describes what run did to one output.
func Ran(name string, sum media.Summary, isVerified bool) string {
	text := fault.MaskName(name) + ": " + Inserted(sum)
	if isVerified {
		text += "; verified"
	}
	return text
}

// Stripped describes what strip did.
func Stripped(sum media.Summary) string {
	text := "removed " + Count(sum.Removed, "stamp") + " from " + Count(sum.Frames, "frame")
	if sum.TAI > 0 {
		text += ", and " + Count(sum.TAI, "TAI time stamp")
	}
	return text
}

// Repaired describes what repair did.
func Repaired(sum media.Summary) string {
	parts := clauses{fmt.Sprintf("repaired %d of %s", sum.Stamped, Count(sum.Frames, "frame"))}
	add := func(count int64, words string) { parts.addIf(count > 0, fmt.Sprintf("%d %s", count, words)) }
	add(sum.Repairs.Wrapped, "behind x265's UUID")
	add(sum.Repairs.Misplaced, "misplaced")
	add(sum.Repairs.Doubled, "doubled")
	add(sum.Repairs.Identifier, "with another codec's identifier")
	add(sum.Repairs.Reserved, "with wrong reserved bits")
	add(sum.Repairs.Rounded, "rounded to microseconds")
	add(sum.Repairs.Repeated, "with the stamp of a repeated picture")
	add(sum.Repairs.Cuts, "after a cut that was not flagged")
	return strings.Join(parts, "; ")
}
