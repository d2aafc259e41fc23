package page

import (
	"fmt"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

// Plots are most of a page's weight, and nobody studies a thousand. Those of failures are the more useful.
const (
	maxPassingPlotted = 10
	maxFailingPlotted = 50
)

// document is what the template shows.
type document struct {
	OK              bool
	Verdict         string
	Frames, Stamped int64
	Inputs          []input
	Omission        string // says which plots are left out, if any are
}

type input struct {
	verify.Report
	Number    int // from 1
	Sections  []section
	Unplotted bool
}

// section is one stream of an input.
type section struct {
	verify.Summary
	Charts []chart
}

func newDocument(reports []verify.Report) document {
	var d document
	var passed, failed int64
	for i, r := range reports {
		in := input{Report: r, Number: i + 1}
		if r.OK {
			passed++
			in.Unplotted = passed > maxPassingPlotted
		} else {
			failed++
			in.Unplotted = failed > maxFailingPlotted
		}
		for _, summary := range r.Streams {
			s := section{Summary: summary}
			if in.Unplotted {
				d.Omission = fmt.Sprintf("To keep this page small, only the first %d passing and %d failing inputs "+
					"have plots. "+
					"Verify an input by itself to see its plots.", maxPassingPlotted, maxFailingPlotted)
			} else {
				s.Charts = charts(summary)
			}
			in.Sections = append(in.Sections, s)
		}
		d.Frames += r.Frames
		d.Stamped += r.Stamped
		d.Inputs = append(d.Inputs, in)
	}
	d.OK = passed > 0 && failed == 0
	d.Verdict = verdict(passed, failed)
	return d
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
