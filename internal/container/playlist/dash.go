package playlist

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// manifestReader makes the renditions of a manifest, period by period.
type manifestReader struct {
	*Presentation
	document *Document
	resolver resolver
	segments int           // so far
	origin   time.Duration // what the first period adds to the times in its video
	hasShift bool          // that is known
}

// period is one of a manifest.
type period struct {
	*element
	start, length time.Duration // the length is zero if it is not known
	isLast        bool
	base          *Reference
}

func readManifest(p *Presentation, r resolver) error {
	m := &manifestReader{Presentation: p, document: p.Documents[0], resolver: r}
	root, err := parseXML(m.document)
	if err != nil {
		return err
	}
	p.root = root
	if root.value("type") == "dynamic" { // which segments it has depends on the time of day
		p.MayGrow = true
		return nil
	}
	if err := m.readLocation(root); err != nil {
		return err
	}
	periods, err := m.readPeriods(root)
	if err != nil {
		return err
	}
	for i := range periods {
		if err := m.readPeriod(&periods[i]); err != nil {
			return err
		}
	}
	slices.SortStableFunc(p.Renditions, func(a, b *Rendition) int { return cmp.Compare(a.Kind, b.Kind) })
	p.Listed = p.Renditions
	return nil
}

// readLocation notes where a manifest names itself, so that a copy of it will too.
func (m *manifestReader) readLocation(root *element) error {
	for _, e := range root.all("Location") {
		target, err := m.document.Resolve(e.content.text, m.resolver.exists)
		if err != nil || target != m.document.Name || isAbsolute(e.content.text) {
			continue
		}
		if _, err := m.document.refer(m.resolver, nil, e.content.text, e.content.Span, e.line); err != nil {
			return err
		}
	}
	return nil
}

// readPeriods finds when each begins and how long it lasts (5.3.2.1).
func (m *manifestReader) readPeriods(root *element) (periods []period, err error) {
	base, err := m.baseIn(root, nil)
	if err != nil {
		return nil, err
	}
	var end time.Duration
	for _, e := range root.all("Period") {
		p := period{element: e}
		if p.start, err = m.duration(e, "start", end); err != nil {
			return nil, err
		}
		if p.length, err = m.duration(e, "duration", 0); err != nil {
			return nil, err
		}
		if p.base, err = m.baseIn(e, base); err != nil {
			return nil, err
		}
		if n := len(periods); n > 0 && e.value("start") != "" {
			before := &periods[n-1] // it may end early, but not late
			room := p.start - before.start
			before.length = min(cmp.Or(before.length, room), room)
		}
		end = p.start + p.length
		periods = append(periods, p)
	}
	if len(periods) == 0 {
		return nil, m.document.At(root.line, errors.New("it has no Period"))
	}
	last := &periods[len(periods)-1]
	last.isLast = true
	end, err = m.duration(root, "mediaPresentationDuration", end)
	last.length = cmp.Or(last.length, end-last.start)
	return periods, err
}

var xmlDuration = regexp.MustCompile(`^P(?:0+Y)?(?:0+M)?(?:(\d+)D)?(?:T(?:(\d+)H)?(?:(\d+)M)?(?:([\d.]+)S)?)?$`)

func (m *manifestReader) duration(e *element, name string, otherwise time.Duration) (time.Duration, error) {
	text := e.value(name)
	if text == "" {
		return otherwise, nil
	}
	parts := xmlDuration.FindStringSubmatch(text)
	total := 0.0
	for i, unit := range []time.Duration{24 * time.Hour, time.Hour, time.Minute, time.Second} {
		if parts != nil && parts[i+1] != "" {
			n, _ := strconv.ParseFloat(parts[i+1], 64) // it is zero if it has two points
			total += n * float64(unit)
		}
	}
	if parts == nil || total > math.MaxInt64/4 {
		return 0, m.document.At(e.line, errors.Errorf("its %s %.40q is no duration", name, text))
	}
	return time.Duration(math.Round(total)), nil
}

// baseIn returns what the URIs inside an element start from, given that for the one around it (5.6).
func (m *manifestReader) baseIn(e *element, outer *Reference) (*Reference, error) {
	const empty = "urn:mpeg:dash:resolve-to-zero:2013"
	if link := e.value("href"); link != "" && link != empty {
		return nil, m.document.At(e.line, errors.Errorf("its %s is in another document, which is not followed", e.name))
	}
	bases := e.all("BaseURL")
	if len(bases) > 1 {
		m.Remarks = append(m.Remarks, Remark{OtherLocation, m.document, bases[1].line})
	}
	if len(bases) == 0 || bases[0].content.text == "" {
		return outer, nil
	}
	return m.document.refer(m.resolver, outer, bases[0].content.text, bases[0].content.Span, bases[0].line)
}

func (m *manifestReader) readPeriod(p *period) error {
	if events := p.child("EventStream"); events != nil {
		m.Remarks = append(m.Remarks, Remark{Events, m.document, events.line})
	}
	var all []*representation
	for _, set := range p.all("AdaptationSet") {
		setBase, err := m.baseIn(set, p.base)
		if err != nil {
			return err
		}
		for _, e := range set.all("Representation") {
			r := &representation{reader: m, period: p, levels: inherited{e, set, p.element}}
			if r.base, err = m.baseIn(e, setBase); err != nil {
				return err
			}
			if err := r.read(); err != nil {
				return err
			}
			all = append(all, r)
		}
	}
	for i, rendition := range m.continuations(all) {
		m.extend(rendition, all[i])
	}
	return nil
}

// continuations returns the rendition that each representation of a period goes on with: that of its ID, or else the
// next of its kind that is free, or else a new one.
func (m *manifestReader) continuations(all []*representation) []*Rendition {
	found := make([]*Rendition, len(all))
	for _, needsID := range []bool{true, false} {
		for i, r := range all {
			fits := func(old *Rendition) bool {
				return old.Kind == r.kind() && (!needsID || old.id == r.id()) && !slices.Contains(found, old)
			}
			if at := slices.IndexFunc(m.Renditions, fits); at >= 0 && found[i] == nil {
				found[i] = m.Renditions[at]
			}
		}
	}
	for i, r := range all {
		if found[i] == nil {
			found[i] = &Rendition{Document: m.document, Kind: r.kind(), Codecs: r.levels.value("codecs")}
			found[i].View = r.levels[1].tag.Start
			m.Renditions = append(m.Renditions, found[i])
		}
	}
	return found
}

// lists reports whether a file is a segment of a period that has been read.
func (m *manifestReader) lists(file string) bool {
	return slices.ContainsFunc(m.Renditions, func(r *Rendition) bool {
		return slices.ContainsFunc(r.Segments, func(s Segment) bool { return s.File == file })
	})
}

// maxShiftError is by how much the starts of two periods, which are rounded, may differ from those of their media.
const maxShiftError = time.Millisecond

// extend adds a period's segments to a rendition.
func (m *manifestReader) extend(to *Rendition, r *representation) {
	if len(r.segments) == 0 {
		return
	}
	shift := r.period.start - r.offset
	if !m.hasShift && to.Kind == Video {
		m.origin = shift
		m.hasShift = true
	}
	shift -= m.origin
	if n := len(to.Segments); n > 0 {
		before := to.Segments[n-1].Shift
		absent := r.period.start - to.end
		switch {
		case absent > maxSlack:
			to.Segments = append(to.Segments, Segment{IsGap: true, Duration: absent, Shift: before})
		case (shift - before).Abs() > maxShiftError:
			r.segments[0].Discontinuous = true
		default:
			shift = before
		}
	} else {
		to.Begin = r.period.start
	}
	for i := range r.segments {
		r.segments[i].Shift = shift
		r.segments[i].Sequence = int64(len(to.Segments) + i)
		to.Target = max(to.Target, r.segments[i].Duration)
	}
	to.Segments = append(to.Segments, r.segments...)
	if r.initialization != nil {
		to.Maps = append(to.Maps, *r.initialization)
	}
	to.id = r.id()
	to.levels = r.levels
	to.end = r.period.start + r.period.length
	to.sets = append(to.sets, r.levels[1])
	to.IsNominal = to.IsNominal || r.isNominal
	to.IndexLine = cmp.Or(to.IndexLine, r.indexLine)
	if declared, err := count(r.levels[0].value("bandwidth")); err == nil && !r.namesBandwidth {
		at := r.levels[0].field(m.document.Text, "bandwidth").Span
		m.Bandwidths = append(m.Bandwidths,
			Bandwidth{Span: at, declared: declared, measures: peak | average, segments: r.segments, target: to.Target})
	}
}

// beforeEvents are the children of an adaptation set that the schema puts before its InbandEventStream.
var beforeEvents = strings.Fields(`FramePacking AudioChannelConfiguration ContentProtection OutputProtection
	EssentialProperty SupplementalProperty InbandEventStream`)

// Announce returns the edits that tell a player of a rendition's emsg boxes, where a manifest does not yet. Neither the
// scheme nor the value may need escaping.
func (r *Rendition) Announce(scheme, value string) (edits []Edit) {
	text := r.Document.Text
	isIt := func(e *element) bool { return e.value("schemeIdUri") == scheme && e.value("value") == value }
	for _, set := range r.sets {
		if slices.ContainsFunc(set.all("InbandEventStream"), isIt) {
			continue
		}
		// There is one: a Representation.
		next := set.children[slices.IndexFunc(set.children, func(e *element) bool {
			return e.name != "" && !slices.Contains(beforeEvents, e.name)
		})]
		at := next.tag.Start
		before := string(text[set.tag.End:at])
		indent := before[len(strings.TrimRight(before, " \t\r\n")):]
		prefix, _, _ := strings.Cut(string(text[at:next.tag.End]), next.name)
		added := prefix + `InbandEventStream schemeIdUri="` + scheme + `" value="` + value + `"/>` + indent
		edits = append(edits, Edit{Span{at, at}, added})
	}
	return edits
}
