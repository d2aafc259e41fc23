package page

import (
	"fmt"
	"slices"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// Plots are most of a page's weight, and nobody studies a thousand. Those of failures are the more useful.
const (
	maxPassingPlotted = 10
	maxFailingPlotted = 50
)

// Plots counts those that a page will have. The zero value is ready.
type Plots struct{ passing, failing int }

// Thin takes out of a report what the page has no room for, so that it need not be held until the last.
func (p *Plots) Thin(r *verify.Report) {
	count, most := &p.passing, maxPassingPlotted
	if !r.OK {
		count, most = &p.failing, maxFailingPlotted
	}
	if r.Frames > 0 && *count < most {
		*count++
		return
	}
	r.Tags = nil
	for i := range r.Streams {
		r.Streams[i].Plot = verify.Plot{}
	}
}

// document is what the template shows.
type document struct {
	report.About
	Meaning         string // of the scale
	OK              bool
	Verdict         string
	Frames, Stamped int64
	Unchecked       int64 // inputs
	Timeline        *timeline
	Inputs          []input
	Omission        string // says which plots are left out, if any are
}

var meanings = map[stamp.Scale]string{
	stamp.MISP:  "the counts are MISP time, TAI less 8.000082 s",
	stamp.MISP8: "the counts are TAI less 8 s",
	stamp.POSIX: "the counts are POSIX time, which has no leap seconds",
}

type input struct {
	*verify.Report
	Number      int // from 1
	IsUnchecked bool
	Sections    []section
	// IsListedOnly says that its line in the index is all that there is to say.
	IsListedOnly bool
}

// section is one stream of an input.
type section struct {
	verify.Summary
	Charts []chart
}

// urgency orders the inputs.
func urgency(r *verify.Report) int {
	switch {
	case !r.OK:
		return 2
	case len(r.Findings) > 0:
		return 1
	}
	return 0
}

func newDocument(reports []*verify.Report, about report.About) document {
	d := document{About: about, Meaning: meanings[about.Scale]}
	reports = slices.Clone(reports)
	slices.SortStableFunc(reports, func(a, b *verify.Report) int { return urgency(b) - urgency(a) })
	var passed, failed int64
	for i, r := range reports {
		in := newInput(r, i+1)
		in.IsListedOnly = len(in.Sections) == 0 && urgency(r) == 0 && len(r.Warnings) == 0 && len(reports) > 1
		if len(in.Sections) < len(r.Streams) {
			d.Omission = fmt.Sprintf("To keep this page small, only %d passing and %d failing inputs have plots. "+
				"Verify an input by itself to see its plots.", maxPassingPlotted, maxFailingPlotted)
		}
		switch {
		case in.IsUnchecked:
			d.Unchecked++
		case r.OK:
			passed++
		default:
			failed++
		}
		d.Frames += r.Frames
		d.Stamped += r.Stamped
		d.Inputs = append(d.Inputs, in)
	}
	d.OK = passed > 0 && failed == 0
	d.Verdict = verdict(passed, failed)
	d.Timeline = newTimeline(d.Inputs)
	return d
}

func newInput(r *verify.Report, number int) input {
	in := input{Report: r, Number: number, IsUnchecked: report.IsUnchecked(r)}
	for _, summary := range r.Streams {
		if summary.Frames == 0 || len(summary.Plot.Points) > 0 {
			in.Sections = append(in.Sections, section{Summary: summary, Charts: charts(summary, r.Findings)})
		}
	}
	return in
}

func verdict(passed, failed int64) string {
	switch total := passed + failed; {
	case total == 0:
		return "Nothing was verified"
	case total == 1 && failed == 0:
		return "Verification passed"
	case total == 1:
		return "Verification failed"
	case failed == 0:
		return "All " + count(total, "input") + " passed"
	default:
		return number(failed) + " of " + count(total, "input") + " failed"
	}
}
