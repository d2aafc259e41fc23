package page

import (
	"math"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
)

// The time line is in the units of its viewBox in page.html.
const (
	laneHeight = 22
	maxLanes   = 8
	leastWidth = 3 // of anything that must be seen

	// A hole is folded if it is longer than all the footage together. To scale, a file from 1970 would leave no room
	// for the rest. The folds take foldWidth each, and foldShare of the width at most.
	foldWidth = 84
	foldShare = 0.4
	// labelWidth is how far apart labels are. They fit in half of that.
	labelWidth  = 170
	letterWidth = 8
)

// timeline shows when each input was taken.
type timeline struct {
	Bars     []bar
	Breaks   []interruption
	Labels   []label
	Height   int // of the lanes
	Untimed  int64
	Holes    int64
	Overlaps int64
}

// area is a stretch of the time line.
type area struct{ Left, Width float64 }

// Middle is where its label goes.
func (a area) Middle() float64 { return a.Left + a.Width/2 }

type bar struct {
	area
	Top   int
	Input *input
}

// IsThin reports whether an outline would cover much of it.
func (b bar) IsThin() bool { return b.Width < 2*leastWidth }

// interruption is a hole or an overlap.
type interruption struct {
	area
	IsOverlap, IsFolded bool
	Size                string
	from, to            time.Time
}

// HasRoom reports whether its size can be written in it.
func (i interruption) HasRoom() bool { return i.Width >= float64(letterWidth*len(i.Size)) }

type label struct {
	At         float64
	Date, Time string
}

// newTimeline returns nil unless there are several inputs, of which some have a time.
func newTimeline(inputs []input) *timeline {
	var timed []*input
	for i := range inputs {
		if inputs[i].Extent != nil {
			timed = append(timed, &inputs[i])
		}
	}
	if len(inputs) < 2 || len(timed) == 0 {
		return nil
	}
	slices.SortStableFunc(timed, func(a, b *input) int { return a.First.Compare(b.First) })
	t := &timeline{Untimed: int64(len(inputs) - len(timed))}
	end := t.findBreaks(timed)
	x := t.fold(timed[0].First, end)
	for i := range t.Breaks {
		b := &t.Breaks[i]
		b.area = x.area(b.from, b.to)
	}
	t.stack(timed, x)
	t.label(x)
	return t
}

// endOf returns when an input is over. One whose time goes back is drawn at its start.
func endOf(in *input) time.Time {
	if end := in.End(); end.After(in.First) {
		return end
	}
	return in.First
}

// findBreaks takes the inputs in order, and returns when the last is over.
func (t *timeline) findBreaks(timed []*input) time.Time {
	latest := timed[0]
	for _, in := range timed[1:] {
		reached := endOf(latest)
		halfFrame := max(reached.Sub(latest.Last)/2, 0)
		switch {
		case in.First.Sub(reached) > halfFrame:
			t.Holes++
			t.Breaks = append(t.Breaks, interruption{from: reached, to: in.First})
		case !in.First.After(latest.Last):
			t.Overlaps++
			until := slices.MinFunc([]time.Time{reached, endOf(in)}, time.Time.Compare)
			t.Breaks = append(t.Breaks, interruption{IsOverlap: true, from: in.First, to: until})
		}
		if endOf(in).After(reached) {
			latest = in
		}
	}
	for i := range t.Breaks {
		t.Breaks[i].Size = spoken.Duration(t.Breaks[i].to.Sub(t.Breaks[i].from))
	}
	return endOf(latest)
}

// foldedAxis is to scale within each of its pieces.
type foldedAxis struct {
	pieces    []piece
	perSecond float64
}

type piece struct {
	from, to time.Time
	left     float64
}

// fold chooses the holes that are not drawn to scale, and returns the axis.
func (t *timeline) fold(start, end time.Time) foldedAxis {
	footage := secondsFrom(start, end)
	for _, b := range t.Breaks {
		if !b.IsOverlap {
			footage -= secondsFrom(b.from, b.to)
		}
	}
	x := foldedAxis{pieces: []piece{{from: start, to: end}}}
	toScale := secondsFrom(start, end)
	for i := range t.Breaks {
		if b := &t.Breaks[i]; !b.IsOverlap && secondsFrom(b.from, b.to) > footage {
			b.IsFolded = true
			toScale -= secondsFrom(b.from, b.to)
			x.pieces[len(x.pieces)-1].to = b.from
			x.pieces = append(x.pieces, piece{from: b.to, to: end})
		}
	}
	folds := float64(len(x.pieces) - 1)
	each := min(foldWidth, foldShare*width/max(folds, 1))
	x.perSecond = (width - leastWidth - folds*each) / max(toScale, 1e-6)
	for i := 1; i < len(x.pieces); i++ {
		before := x.pieces[i-1]
		x.pieces[i].left = before.left + secondsFrom(before.from, before.to)*x.perSecond + each
	}
	return x
}

// secondsFrom returns seconds, of which there may be more than a Duration holds.
func secondsFrom(from, to time.Time) float64 {
	return float64(to.Unix()-from.Unix()) + float64(to.Nanosecond()-from.Nanosecond())/float64(time.Second)
}

func (x foldedAxis) at(t time.Time) float64 {
	i, isStart := slices.BinarySearchFunc(x.pieces, t, func(p piece, t time.Time) int { return p.from.Compare(t) })
	if !isStart {
		i = max(i-1, 0)
	}
	p := x.pieces[i]
	return tenths(p.left + secondsFrom(p.from, t)*x.perSecond)
}

func tenths(n float64) float64 { return math.Round(10*n) / 10 }

func (x foldedAxis) area(from, to time.Time) area {
	return area{Left: x.at(from), Width: tenths(max(x.at(to)-x.at(from), leastWidth))}
}

// stack puts each input in the first lane that is free. Those that fail are drawn last, so that none is covered.
func (t *timeline) stack(timed []*input, x foldedAxis) {
	var lanes []time.Time // the last stamp in each
	for _, in := range timed {
		lane := slices.IndexFunc(lanes, in.First.After)
		if lane < 0 {
			lane = min(len(lanes), maxLanes-1)
		}
		if lane == len(lanes) {
			lanes = append(lanes, in.Last)
		}
		lanes[lane] = in.Last
		t.Bars = append(t.Bars, bar{area: x.area(in.First, endOf(in)), Top: lane * laneHeight, Input: in})
	}
	slices.SortStableFunc(t.Bars, func(a, b bar) int { return urgency(a.Input.Report) - urgency(b.Input.Report) })
	t.Height = len(lanes) * laneHeight
}

// label gives each piece its start, and more of its times where there is room.
func (t *timeline) label(x foldedAxis) {
	add := func(at time.Time) {
		place := x.at(at)
		if n := len(t.Labels); n == 0 || place-t.Labels[n-1].At >= labelWidth/2 {
			t.Labels = append(t.Labels, label{place, at.UTC().Format(time.DateOnly), at.UTC().Format(time.TimeOnly)})
		}
	}
	for _, p := range x.pieces {
		length := secondsFrom(p.from, p.to)
		count := max(int(length*x.perSecond/labelWidth), 1)
		for i := range count {
			add(p.from.Add(time.Duration(length * float64(i) / float64(count) * float64(time.Second))))
		}
	}
}

// Tall returns the height of a hole or an overlap, which stands out above the lanes.
func (t *timeline) Tall() int { return t.Height + 10 }

// Depth returns that of the whole drawing, with its labels.
func (t *timeline) Depth() int { return t.Height + 72 }
