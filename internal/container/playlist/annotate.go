package playlist

import (
	"fmt"
	"maps"
	"math"
	"strconv"
	"strings"
	"time"
)

// Mark is what a playlist says of the start of a segment.
type Mark struct {
	Discontinuous bool
	Date          time.Time // zero if it has none
	LocalDate     time.Time // in its place, if it has no zone
}

// Annotator puts the marks of one playlist into others, which a muxer writes with segments of its own.
type Annotator struct {
	marks  []timedMark
	breaks int                // among the marks that have been forgotten
	lists  map[string]*window // by name

	Misplaced bool // a discontinuity lies inside a segment
}

// window is when the segments of one playlist begin. A live one drops its oldest.
type window struct {
	first  int64                   // the sequence number of the oldest
	starts map[int64]time.Duration // by sequence number
}

// slide forgets the segments before one.
func (w *window) slide(first int64) {
	w.first = first
	maps.DeleteFunc(w.starts, func(sequence int64, _ time.Duration) bool { return sequence < first })
}

type timedMark struct {
	Mark
	at time.Duration
}

// Add takes the next mark, and its distance from the output's first frame.
func (a *Annotator) Add(m Mark, at time.Duration) { a.marks = append(a.marks, timedMark{m, at}) }

// Annotate returns one version of a playlist with the marks. If it has dates, they are the user's wish, and stay.
func (a *Annotator) Annotate(name string, text []byte) []byte {
	p := Parse(text)
	if len(p.Segments) == 0 {
		return text
	}
	if a.lists == nil {
		a.lists = map[string]*window{}
	}
	if a.lists[name] == nil {
		a.lists[name] = &window{starts: map[int64]time.Duration{}}
	}
	a.lists[name].slide(p.Segments[0].Sequence)
	a.forget()
	starts, next := a.lists[name].starts, 0
	var out strings.Builder
	segments := p.Segments
	for line := range strings.Lines(string(text)) {
		if strings.HasPrefix(line, "#EXTINF") && len(segments) > 0 {
			s := segments[0]
			start := starts[s.Sequence]
			starts[s.Sequence+1] = start + s.Duration
			next = a.writeTags(&out, s, start, next, len(segments) == len(p.Segments), p.HasDates)
			segments = segments[1:]
		}
		out.WriteString(line)
	}
	return []byte(out.String())
}

// forget drops the marks that every playlist has left behind, but for the latest, from which dates go on.
func (a *Annotator) forget() {
	oldest := time.Duration(math.MaxInt64)
	for _, w := range a.lists {
		oldest = min(oldest, w.starts[w.first])
	}
	for len(a.marks) > 1 && a.marks[1].at < oldest {
		if a.marks[0].Discontinuous {
			a.breaks++
		}
		a.marks = a.marks[1:]
	}
}

// writeTags deals with the marks from next up to the start of a segment, and returns the first that is left.
func (a *Annotator) writeTags(
	out *strings.Builder, s Segment, start time.Duration, next int, isFirst, hasDates bool,
) int {
	slack := min(s.Duration/2, maxSlack)
	breaks := 0
	if isFirst {
		breaks = a.breaks
	}
	for ; next < len(a.marks) && a.marks[next].at <= start+slack; next++ {
		if m := a.marks[next]; m.Discontinuous {
			breaks++
			a.Misplaced = a.Misplaced || (!isFirst && m.at < start-slack)
		}
	}
	if isFirst && breaks > 0 {
		out.WriteString("#EXT-X-DISCONTINUITY-SEQUENCE:" + strconv.Itoa(breaks) + "\n")
	} else if breaks > 0 {
		out.WriteString("#EXT-X-DISCONTINUITY\n")
	}
	if next > 0 && !hasDates && !a.marks[next-1].Date.IsZero() {
		m := a.marks[next-1]
		if since := start - m.at; since.Abs() > slack {
			m.Date = m.Date.Add(since.Round(time.Microsecond))
		}
		layout := "2006-01-02T15:04:05.000Z07:00"
		if m.Date.Nanosecond()%int(time.Millisecond) != 0 {
			layout = "2006-01-02T15:04:05.000000Z07:00"
		}
		fmt.Fprintf(out, "#EXT-X-PROGRAM-DATE-TIME:%s\n", m.Date.Format(layout))
	}
	return next
}
