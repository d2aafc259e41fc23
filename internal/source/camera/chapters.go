package camera

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// This file lets time run on from one file of a recording to the next.
//
// Each chapter is stamped by itself, perhaps on another machine, and two fits of noisy records never meet exactly. So
// the time of a seam is worked out from the chapters on either side of it, in a way that gives both the same answer.
// Each then fits its records together with those of its neighbours, and bends its two ends to the seams.

const (
	// seamReach is how much of a neighbour's records is used. It is twice what the fit looks to either side.
	seamReach = time.Minute
	// seamBlend is over how long an end is bent to its seam. A tenth of a second is then a hundredth of the speed.
	seamBlend = 10 * time.Second
	// maxSeamError is how far from its seam a fit may end: a clock's whole second, and the least step. Further off, the
	// clock steps there.
	maxSeamError = 1250 * time.Millisecond
)

// Chapter is one file of a recording.
type Chapter struct {
	Series *Series       // nil if it has none of the kind that is used
	Zero   time.Duration // the PTS of its first frame
	Length time.Duration
}

// CanBeJoined reports whether the records are known before the video is read, and have their places in it.
func (s *Series) CanBeJoined() bool {
	return s.entries.count > 0 && len(s.caveats) == 0 && s.Kind != Apple
}

// IsNear reports whether the first record is within some distance of a time, whatever its zone.
func (s *Series) IsNear(t time.Time, distance time.Duration) bool {
	return s.entries.first.time.Time().Sub(t).Abs() <= distance
}

// seam is where two chapters meet.
type seam struct {
	before, after []clock.Record // the nearest on either side, placed by their distance from it
	time          stamp.Instant
	hasTime       bool // it has none where the clock steps, nor in a time lapse, whose fit goes through each record
	steps         bool
}

// joins is what a series knows of the chapters around its own.
type joins struct {
	start, end seam
	length     time.Duration
	isBorrowed bool // it has no records of its own
}

// Recording gives the chapters of one, each when it is first needed.
type Recording struct {
	Count     int
	Chapter   func(index int) (Chapter, error)
	Converter stamp.Converter
}

// Join returns the series of one chapter, which runs on from those around it. Like is any chapter's, and says what the
// records are.
func (r Recording) Join(index int, like *Series) (*Series, error) {
	own, err := r.Chapter(index)
	if err != nil {
		return nil, err
	}
	j := &joins{length: own.Length, isBorrowed: own.Series == nil}
	if j.start, err = r.seamBefore(index, like); err != nil {
		return nil, err
	}
	if j.end, err = r.seamBefore(index+1, like); err != nil {
		return nil, err
	}
	joined := &Series{Kind: like.Kind, Resolution: like.Resolution}
	if own.Series != nil {
		*joined = *own.Series
	}
	joined.joins = j
	return joined, nil
}

// seamBefore returns the seam between a chapter and the one before it, which is empty at either end of the recording.
func (r Recording) seamBefore(index int, like *Series) (s seam, err error) {
	if index == 0 || index == r.Count {
		return seam{}, nil
	}
	if s.before, err = r.nearest(index-1, -1); err != nil {
		return seam{}, err
	}
	if s.after, err = r.nearest(index, +1); err != nil {
		return seam{}, err
	}
	options := like.fitOptions(r.Converter, false)
	options.All = slices.Concat(s.before, s.after)
	fitted := clock.NewFitted(options)
	fitted.End()
	frame := clock.Frame{Timed: true, Urgent: true, Duration: time.Millisecond}
	fitted.Preview(frame)
	reading, errFit := fitted.Read(frame)
	has := func(kind clock.DoubtKind) bool {
		return slices.ContainsFunc(fitted.Doubts(), func(d clock.Doubt) bool { return d.Kind == kind })
	}
	s.time = r.Converter.Instant(reading.Stamp)
	s.steps = has(clock.Stepped)
	s.hasTime = errFit == nil && !s.steps && !has(clock.Paced)
	return s, nil
}

// nearest returns the records of the first chapter that has any, from one on in a direction. They are placed by their
// distance from the seam at which that search begins.
func (r Recording) nearest(index, direction int) ([]clock.Record, error) {
	var passed time.Duration
	for ; index >= 0 && index < r.Count; index += direction {
		chapter, err := r.Chapter(index)
		if err != nil {
			return nil, err
		}
		start := passed
		if direction < 0 {
			start = -passed - chapter.Length
		}
		if records := chapter.edge(start, direction, r.Converter); len(records) > 0 {
			return records, nil
		}
		passed += chapter.Length
	}
	return nil, nil
}

// edge returns the records at a chapter's start, or with a negative direction at its end, if it begins at a place.
func (c Chapter) edge(start time.Duration, direction int, converter stamp.Converter) (records []clock.Record) {
	s := c.Series
	if s == nil {
		return nil
	}
	zero := s.Offset
	if s.byPTS {
		zero = c.Zero
	}
	from, to := s.entries.first.at, s.entries.first.at+seamReach
	if direction < 0 {
		from, to = s.entries.last.at-seamReach, s.entries.last.at
	}
	for e := range s.entries.each() {
		elapsed := e.at - zero
		if e.at < from || e.at > to || elapsed < 0 || elapsed >= c.Length || !e.isSet() {
			continue
		}
		if record, err := s.recordOf(e.reading, start+elapsed, converter); err == nil {
			records = append(records, record)
		}
	}
	return records
}

// around returns the records of the chapters before and after, placed by their distance from the first frame. Those
// beyond a step are of another recording, unless there are no others.
func (j *joins) around() (before, after []clock.Record) {
	if !j.start.steps || j.isBorrowed {
		before = j.start.before
	}
	if !j.end.steps {
		after = slices.Clone(j.end.after)
	}
	for i := range after {
		after[i].Elapsed += j.length
	}
	return before, after
}

// bend returns how much later than its fitted time a frame must be, for the chapter to meet its seams.
func (j *joins) bend(f clock.Frame, fitted stamp.Instant) time.Duration {
	blend := min(seamBlend, j.length/2)
	s, distance, bySeam := &j.start, f.Elapsed, j.start.time.Add(f.Elapsed)
	if f.Elapsed >= j.length/2 {
		s, distance, bySeam = &j.end, j.length-f.Elapsed-f.Duration, j.end.time.Add(f.Elapsed-j.length)
	}
	off := bySeam.Sub(fitted)
	if !s.hasTime || distance >= blend || off.Abs() > min(maxSeamError, blend/2) { // time must not run back
		return 0
	}
	return time.Duration(float64(off) * (1 - float64(max(distance, 0))/float64(blend)))
}
