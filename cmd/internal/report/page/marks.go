package page

import (
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

// markSpacing keeps symbols from covering each other, and so bounds their number.
const markSpacing = 18

// mark stands for the faults of points that are too close to have a symbol each.
type mark struct {
	X           int // of the symbol
	Left, Width int // of the points
	Severity    verify.Severity

	first, last int64 // frames
	faults      []string
}

// Title names the faults and their frames.
func (m mark) Title() string {
	frames := "Frame " + number(m.first)
	if m.last > m.first {
		frames = "Within frames " + number(m.first) + "–" + number(m.last)
	}
	return frames + ": " + strings.Join(m.faults, ", ")
}

// marks returns those of some findings.
func marks(points []verify.Point, x frameAxis, findings []verify.Finding) (all []mark) {
	for i := range points {
		for _, f := range findings {
			if !points[i].Has(f.Code) {
				continue
			}
			left, right := x.edge(i), x.edge(i+1)
			if middle := (left + right) / 2; len(all) == 0 || middle-all[len(all)-1].X >= markSpacing {
				all = append(all, mark{X: middle, Left: left, first: x.start(i)})
			}
			m := &all[len(all)-1]
			m.Width = right - m.Left
			m.last = x.start(i+1) - 1
			m.add(f)
		}
	}
	return all
}

func (m *mark) add(f verify.Finding) {
	if m.Severity != verify.Error {
		m.Severity = f.Severity
	}
	if fault := string(f.Code) + " (" + string(f.Severity) + ")"; !slices.Contains(m.faults, fault) {
		m.faults = append(m.faults, fault)
	}
}
