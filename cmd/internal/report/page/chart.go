package page

import (
	"fmt"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

// measure is one of the things that are plotted.
type measure struct {
	Title, Meaning string
	Absence        string        // shown in place of a plot with no values
	isOffset       bool          // it should be zero, within the tolerance
	codes          []verify.Code // the findings that it shows
	of             func(verify.Point) verify.Range
}

var measures = []measure{
	{
		Title: "Frame interval", Meaning: "time from the stamp before",
		Absence: "Fewer than two frames have a stamp, so there is no interval.",
		codes:   []verify.Code{verify.NotIncreasing, verify.Gap, verify.Missing},
		of:      func(p verify.Point) verify.Range { return p.Interval },
	},
	{
		Title: "Offset against PTS", Meaning: "how far the stamps have gained on the container’s time",
		Absence: "No frame has both a stamp and a PTS.", isOffset: true,
		codes: []verify.Code{verify.UnflaggedJump, verify.Drift, verify.Speed},
		of:    func(p verify.Point) verify.Range { return p.PTSOffset },
	},
	{
		Title: "Offset against KLV", Meaning: "how far the stamps are ahead of the metadata",
		Absence: "There is no KLV time to compare with this stream’s stamps.", isOffset: true,
		codes: []verify.Code{verify.KLVMismatch, verify.KLVMissing},
		of:    func(p verify.Point) verify.Range { return p.KLVOffset },
	},
}

// chart is a measure of one stream, laid out.
type chart struct {
	measure
	Extent         string
	Trace          string // SVG path data, or "" if there are no values
	XTicks, YTicks []tick
	Tolerance      band
	Marks          []mark
}

type band struct{ Top, Height int }

func charts(s verify.Summary, findings []verify.Finding) (all []chart) {
	if s.Frames == 0 {
		return nil
	}
	x := newFrameAxis(s)
	for _, m := range measures {
		c := chart{measure: m}
		ranges := make([]verify.Range, len(s.Plot.Points))
		for i, point := range s.Plot.Points {
			ranges[i] = m.of(point)
		}
		if extent := union(ranges); extent.Set {
			y := newTimeAxis(extent, s.Tolerance)
			c.Trace = trace(ranges, x, y)
			c.XTicks = x.ticks()
			c.YTicks = y.ticks()
			isOthers := func(f verify.Finding) bool { return f.Stream != s.Index || !slices.Contains(m.codes, f.Code) }
			c.Marks = marks(s.Plot.Points, x, slices.DeleteFunc(slices.Clone(findings), isOthers))
			c.Extent = duration(extent.Min)
			if extent.Max != extent.Min {
				c.Extent += " to " + duration(extent.Max)
			}
			if m.isOffset {
				c.Tolerance = band{y.y(s.Tolerance), y.y(-s.Tolerance) - y.y(s.Tolerance)}
			}
		}
		all = append(all, c)
	}
	return all
}

func union(ranges []verify.Range) (all verify.Range) {
	for _, r := range ranges {
		if !all.Set {
			all = r
		} else if r.Set {
			all.Min = min(all.Min, r.Min)
			all.Max = max(all.Max, r.Max)
		}
	}
	return all
}

// column is neighbouring points that look the same.
type column struct{ left, right, top, bottom int }

// trace outlines each unbroken run of ranges, out along the maxima and back along the minima. The outline is stroked,
// so that neither a flat line nor a spike of one column is too thin to see.
func trace(ranges []verify.Range, x frameAxis, y timeAxis) string {
	var path strings.Builder
	var run []column
	for i, r := range ranges {
		if !r.Set {
			continue
		}
		c := column{x.edge(i), x.edge(i + 1), y.y(r.Max), y.y(r.Min)}
		if last := len(run) - 1; last >= 0 && run[last].top == c.top && run[last].bottom == c.bottom {
			run[last].right = c.right
		} else {
			run = append(run, c)
		}
		if i+1 == len(ranges) || !ranges[i+1].Set {
			outline(&path, run)
			run = run[:0]
		}
	}
	return path.String()
}

func outline(path *strings.Builder, run []column) {
	fmt.Fprintf(path, "M%d %d", run[0].left, run[0].bottom)
	for _, c := range run {
		fmt.Fprintf(path, "V%dH%d", c.top, c.right)
	}
	for _, c := range slices.Backward(run) {
		fmt.Fprintf(path, "V%dH%d", c.bottom, c.left)
	}
	path.WriteByte('Z')
}
