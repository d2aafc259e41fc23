package ladder

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// item is a segment, or the initialization section that comes before one.
type item struct {
	*playlist.Segment
	visit *visit
	// breaks says that nothing goes on in it from the item before: there is a discontinuity or a gap between them.
	breaks bool
	// isDiscontinuous says that it is a discontinuity, or follows one that was put on a gap.
	isDiscontinuous bool
	pause           time.Duration // of the gaps before it
	date, localDate time.Time     // its own, or else those that follow from a gap's
}

// visit is one pass through a file, from its start to its end, on which some items are read. A file whose ranges are
// listed has one, even if other files come in between. A file that is listed twice has two.
type visit struct {
	name        string
	line        int // that first names it
	last        int // the number of its last item
	end         int64
	isEncrypted bool  // in any of its items
	file        *file // nil unless it is open
}

// route is the order in which a rendition's files are read.
type route struct {
	items  []item
	visits []*visit // in the order of their first items

	ranged map[string]*visit // by file, the latest that can go on
}

func routeOf(r *playlist.Rendition) *route {
	made := &route{items: make([]item, 0, len(r.Segments)+len(r.Maps)), ranged: map[string]*visit{}}
	var current *playlist.Segment // the map
	next := item{}
	for i := range r.Segments {
		s := &r.Segments[i]
		next.isDiscontinuous = next.isDiscontinuous || s.Discontinuous
		next.breaks = next.breaks || s.Discontinuous || s.IsGap || r.Kind == playlist.KeyFrames
		next.takeTimes(s)
		if s.IsGap {
			continue
		}
		if s.Map != nil && !isSameRange(s.Map, current) && !holds(s, s.Map) && !made.hasPassed(s.Map) {
			made.add(item{Segment: s.Map, breaks: next.breaks})
			next.breaks = false
		}
		current = s.Map
		next.Segment = s
		made.add(next)
		next = item{}
	}
	return made
}

// takeTimes takes the item's segment, or one of the gaps before that.
func (i *item) takeTimes(s *playlist.Segment) {
	if s.Discontinuous || !s.Date.IsZero() || !s.LocalDate.IsZero() {
		i.date = s.Date
		i.localDate = s.LocalDate
	}
	if !s.IsGap {
		return
	}
	i.pause += s.Duration
	for _, date := range []*time.Time{&i.date, &i.localDate} {
		if !date.IsZero() {
			*date = date.Add(s.Duration)
		}
	}
}

// hasPassed reports whether a range lies before where the visit to its file has come to.
func (r *route) hasPassed(s *playlist.Segment) bool {
	v := r.ranged[s.File]
	return v != nil && s.Length > 0 && s.Offset < v.end
}

func (r *route) add(it item) {
	s := it.Segment
	v := r.ranged[s.File]
	if v == nil || s.Length == 0 || s.Offset < v.end {
		v = &visit{name: s.File, line: s.Line}
		r.visits = append(r.visits, v)
	}
	if s.Length > 0 {
		r.ranged[s.File] = v
	}
	v.last = len(r.items)
	v.end = s.Offset + s.Length
	v.isEncrypted = v.isEncrypted || s.Key != nil
	it.visit = v
	r.items = append(r.items, it)
}

// isSameRange reports whether two segments are the same bytes. The second may be nil.
func isSameRange(a, b *playlist.Segment) bool {
	return b != nil && a.File == b.File && a.Offset == b.Offset && a.Length == b.Length
}

// holds reports whether a segment begins with its own initialization section.
func holds(s, section *playlist.Segment) bool {
	return s.File == section.File && s.Offset <= section.Offset
}

// span returns where an item begins and ends in its open file.
func (i *item) span() (from, to int64) {
	if i.Length == 0 {
		return 0, i.visit.file.Size()
	}
	return i.Offset, i.Offset + i.Length
}
