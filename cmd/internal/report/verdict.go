package report

import (
	"fmt"
	"io"
	"strconv"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/pkg/errors"
)

// VerdictJSON writes a report as one line of JSON.
func VerdictJSON(w io.Writer, r verify.Report) error {
	return writeJSONLine(w, r)
}

// Verdict writes a report for people.
func Verdict(w io.Writer, r verify.Report) error {
	var b strings.Builder
	verdict := "FAIL"
	if IsUnchecked(&r) {
		verdict = "UNCHECKED"
	} else if r.OK {
		verdict = "PASS"
	}
	fmt.Fprintf(&b, "%s %s\n", verdict, Printable(r.File))
	for _, s := range r.Streams {
		describeStream(&b, s)
	}
	for _, f := range r.Findings {
		fmt.Fprintf(&b, "  %s\n", Finding(f))
	}
	_, err := io.WriteString(w, b.String())
	return errors.WithStack(err)
}

// IsUnchecked reports whether an input passes only because none of it could be checked.
func IsUnchecked(r *verify.Report) bool { return r.OK && r.Frames == 0 }

// Finding returns one in a line for people.
func Finding(f verify.Finding) string {
	text := fmt.Sprintf("%s %s%s: %s", f.Severity, f.Code, place(f), Printable(f.Message))
	if f.Requirement != "" {
		text += " [" + f.Requirement + "]"
	}
	return text
}

func describeStream(b *strings.Builder, s verify.Summary) {
	fmt.Fprintf(b, "  stream %d: ", s.Index)
	if s.Codec != 0 {
		fmt.Fprintf(b, "%s, ", s.Codec)
	}
	// The share is rounded down, so that 100% means every frame.
	fmt.Fprintf(b, "%d of %s stamped (%g%%)", s.Stamped, Count(s.Frames, "frame"),
		float64(s.Stamped*1000/max(s.Frames, 1))/10)
	if s.Rate > 0 {
		fmt.Fprintf(b, ", %s fps",
			strings.TrimSuffix(strings.TrimRight(strconv.FormatFloat(s.Rate, 'f', 3, 64), "0"), "."))
	}
	if s.KLVPackets < 0 {
		b.WriteString(", no time in its KLV to compare with")
	} else if s.KLVFrames > 0 || s.KLVPackets > 0 {
		fmt.Fprintf(b, ", %d compared with KLV", s.KLVFrames)
	}
	if s.Confirmed != nil {
		fmt.Fprintf(b, ", %d confirmed by their pictures", *s.Confirmed)
	}
	if s.OnlyTAI {
		b.WriteString(", in TAI boxes only")
	}
	if s.Discontinuities > 0 {
		fmt.Fprintf(b, ", %d flagged as a discontinuity", s.Discontinuities)
	}
	b.WriteByte('\n')
	if s.Stamped > 0 {
		fmt.Fprintf(b, "    %s to %s (%s)\n", s.First, s.Last, s.Span.Round(time.Millisecond))
	}
}

func place(f verify.Finding) (text string) {
	if f.Stream >= 0 {
		text = fmt.Sprintf(", stream %d", f.Stream)
	}
	if f.Frame >= 0 {
		text += fmt.Sprintf(", frame %d", f.Frame)
	}
	switch {
	case f.Count > 1 && f.Frame >= 0:
		text += fmt.Sprintf(" and %d more", f.Count-1)
	case f.Count > 1:
		text += fmt.Sprintf(", %d times", f.Count)
	}
	return text
}
