package page

import (
	"math"
	"time"

	"github.com/mispstamp/mispstamp/stamp/verify"
)

// The plotting area, in the units of the viewBox in page.html. It is as wide as a verify.Plot is long, so that whole
// numbers give each point a column of its own.
const (
	width  = 1024
	height = 120
)

type tick struct {
	At    int
	Label string
}

// roundStep returns the least of 1, 2 and 5 times a power of ten that is no less than step.
func roundStep(step float64) float64 {
	power := math.Pow(10, math.Floor(math.Log10(step)))
	for _, factor := range []float64{1, 2, 5} {
		if factor*power >= step {
			return factor * power
		}
	}
	return 10 * power
}

// frameAxis is the horizontal axis.
type frameAxis struct {
	frames, perPoint int64
}

func newFrameAxis(s verify.Summary) frameAxis {
	perPoint := max(s.Plot.FramesPerPoint, 1)
	return frameAxis{max(s.Frames, int64(len(s.Plot.Points)-1)*perPoint+1, 1), perPoint}
}

// start returns the first frame of a point, or the number of frames for the point after the last.
func (a frameAxis) start(point int) int64 { return min(int64(point)*a.perPoint, a.frames) }

// edge returns where the column of a point begins.
func (a frameAxis) edge(point int) int { return a.x(float64(a.start(point))) }

func (a frameAxis) x(frame float64) int { return int(math.Round(frame / float64(a.frames) * width)) }

func (a frameAxis) ticks() (ticks []tick) {
	step := int64(roundStep(max(float64(a.frames)/8, 1)))
	for frame := int64(0); frame < a.frames; frame += step {
		ticks = append(ticks, tick{a.x(float64(frame) + 0.5), number(frame)})
	}
	return ticks
}

// timeAxis is the vertical axis. It counts in floats, because the distance between two Durations may not fit in one.
type timeAxis struct {
	unit      unit
	step      float64 // between ticks, in units
	low, high float64 // in steps
}

// newTimeAxis returns an axis that holds extent.
func newTimeAxis(extent verify.Range, tolerance time.Duration) timeAxis {
	low := float64(extent.Min)
	high := float64(extent.Max)
	noise := float64(max(tolerance, time.Microsecond))
	// Magnifying a steady line would make a fault of its rounding, so it is shown against zero instead.
	if high-low <= 2*noise {
		low = min(low, 0)
		high = max(high, 0)
	}
	if low <= noise && high >= -noise {
		low = min(low, -noise)
		high = max(high, noise)
	}
	// Labels have room for six digits.
	magnitude := max(-low, high)
	if lack := magnitude/1e4 - (high - low); lack > 0 {
		low -= lack / 2
		high += lack / 2
	}
	a := timeAxis{unit: unitFor(magnitude)}
	a.step = roundStep((high - low) / float64(a.unit.size) / 4)
	// A value that is a hair past a tick is drawn on it, and does not cost a whole step of empty plot.
	const slack = 0.01
	a.low, a.high = math.Floor(a.steps(low)+slack), math.Ceil(a.steps(high)-slack)
	return a
}

func (a timeAxis) steps(nanoseconds float64) float64 {
	return nanoseconds / float64(a.unit.size) / a.step
}

// y returns the place of a value, or the edge that it is beyond.
func (a timeAxis) y(value time.Duration) int { return a.place(a.steps(float64(value))) }

func (a timeAxis) place(steps float64) int {
	return int(math.Round(min(max((a.high-steps)/(a.high-a.low), 0), 1) * height))
}

func (a timeAxis) ticks() (ticks []tick) {
	decimals := max(1-int(math.Floor(math.Log10(a.step))), 0)
	for n := a.low; n <= a.high; n++ {
		ticks = append(ticks, tick{a.place(n), a.unit.format(n*a.step, decimals)})
	}
	return ticks
}
