package playlist

import (
	"cmp"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// representation lists the segments of one, in one period (ISO/IEC 23009-1, 5.3.9).
type representation struct {
	reader *manifestReader
	period *period
	levels inherited  // it, its adaptation set and its period
	base   *Reference // or nil

	information inherited // its SegmentTemplate, SegmentList or SegmentBase
	timescale   int64
	offset      time.Duration // the time in its media at which the period begins

	initialization *Segment
	segments       []Segment
	isNominal      bool
	indexLine      int
	namesBandwidth bool // which therefore cannot change
}

func (r *representation) id() string { return r.levels[0].value("id") }

var kindsOfContent = map[string]Kind{"video": Video, "audio": Audio, "text": Text, "application": Text, "image": Images}

func (r *representation) kind() Kind {
	mediaType, _, _ := strings.Cut(r.levels.value("mimeType"), "/")
	return kindsOfContent[cmp.Or(r.levels.value("contentType"), mediaType)]
}

func (r *representation) fail(e *element, err error) error { return r.reader.document.At(e.line, err) }

func (r *representation) read() (err error) {
	kind := "SegmentBase"
	for _, level := range slices.Backward(r.levels) {
		for _, name := range []string{"SegmentBase", "SegmentList", "SegmentTemplate"} {
			if level.child(name) != nil {
				kind = name
			}
		}
	}
	r.information = r.levels.children(kind)
	if r.timescale, err = r.number(r.information, "timescale", 1); err != nil {
		return err
	}
	offset, err := r.number(r.information, "presentationTimeOffset", 0)
	if err != nil {
		return err
	}
	r.timescale = max(r.timescale, 1)
	r.offset = r.duration(offset)
	if err := r.readCommon(); err != nil {
		return err
	}
	switch kind {
	case "SegmentTemplate":
		return r.readTemplate()
	case "SegmentList":
		return r.readList()
	}
	return r.readSingleFile()
}

func (r *representation) number(in inherited, name string, otherwise int64) (int64, error) {
	e := in.with(name)
	if e == nil {
		return otherwise, nil
	}
	n, err := count(e.value(name))
	return n, r.fail(e, errors.WithMessage(err, "its "+name))
}

func (r *representation) duration(ticks int64) time.Duration {
	const longest = 1 << 32 // seconds; a time since 1970 fits
	whole := time.Duration(min(ticks/r.timescale, longest)) * time.Second
	return whole + time.Duration(float64(ticks%r.timescale)/float64(r.timescale)*float64(time.Second))
}

// readCommon reads the elements that any kind of segment information may have.
func (r *representation) readCommon() error {
	for _, name := range []string{"Initialization", "RepresentationIndex", "BitstreamSwitching"} {
		e := r.information.child(name)
		if e == nil {
			continue
		}
		s, err := r.locate(e, "sourceURL", "range")
		if err != nil {
			return err
		}
		if name == "Initialization" {
			s.IsMap = true
			r.initialization = &s
			continue
		}
		r.addOther(s)
		if name == "RepresentationIndex" && e.value("sourceURL") != "" {
			r.indexLine = e.line
		}
	}
	return nil
}

func (r *representation) addOther(s Segment) {
	r.reader.others = append(r.reader.others, File{Name: s.File, Document: r.reader.document, Line: s.Line})
}

// locate returns the segment that two attributes of an element name. With no URI, it is in the file of the BaseURL.
func (r *representation) locate(e *element, uri, bytes string) (s Segment, err error) {
	d := r.reader.document
	reference := r.base
	if e.value(uri) != "" {
		at := e.field(d.Text, uri)
		if reference, err = d.refer(r.reader.resolver, r.base, at.text, at.Span, e.line); err != nil {
			return s, err
		}
	}
	if reference == nil || strings.HasSuffix(reference.Target, "/") {
		return s, r.fail(e, errors.Errorf("its %s names no file", e.name))
	}
	s = Segment{File: reference.Target, Line: e.line}
	s.Offset, s.Length, err = r.readRange(e, bytes, s.File)
	return s, err
}

// readRange reads an attribute, if the element has it, and notes it in the document.
func (r *representation) readRange(e *element, name, file string) (offset, length int64, err error) {
	if e.value(name) == "" {
		return 0, 0, nil
	}
	d := r.reader.document
	at := e.field(d.Text, name)
	from, to, _ := strings.Cut(at.text, "-")
	first, errFirst := count(from)
	last, errLast := count(to)
	if errFirst != nil || errLast != nil || last < first {
		return 0, 0, r.fail(e, errors.Errorf("its %s %.40q is no range of bytes", name, at.text))
	}
	length = last - first + 1
	d.Ranges = append(d.Ranges,
		Range{Span: at.Span, Line: e.line, File: file, Offset: first, Length: length, form: firstToLast})
	return first, length, nil
}

func (r *representation) add(s Segment) error {
	r.reader.segments++
	if r.reader.segments > maxSegments {
		return errTooManySegments
	}
	s.Map = r.initialization
	r.segments = append(r.segments, s)
	return nil
}

func (r *representation) readSingleFile() error {
	s, err := r.locate(r.levels[0], "", "")
	if err != nil {
		return err
	}
	s.Line = r.base.Line
	s.Duration = r.period.length
	r.isNominal = true
	if _, _, err := r.readRange(r.information.with("indexRange"), "indexRange", s.File); err != nil {
		return err
	}
	return r.add(s)
}

func (r *representation) readList() error {
	var urls []*element
	if i := slices.IndexFunc(r.information, func(e *element) bool { return e.child("SegmentURL") != nil }); i >= 0 {
		urls = r.information[i].all("SegmentURL")
	}
	slots, err := r.slots(len(urls))
	if err != nil {
		return err
	}
	for i, e := range urls {
		s, err := r.locate(e, "media", "mediaRange")
		if err != nil {
			return err
		}
		if i < len(slots) {
			s.Duration = slots[i].length
			r.addGap(slots[i])
		}
		if err := r.add(s); err != nil {
			return err
		}
		if err := r.readIndex(e, s.File); err != nil {
			return err
		}
	}
	return nil
}

// readIndex reads where a SegmentURL says that the index of its segment is.
func (r *representation) readIndex(e *element, file string) error {
	if e.value("index") == "" {
		_, _, err := r.readRange(e, "indexRange", file)
		return err
	}
	index, err := r.locate(e, "index", "indexRange")
	r.addOther(index)
	r.indexLine = e.line
	return err
}

func (r *representation) addGap(before slot) {
	if before.gap > maxSlack {
		r.segments = append(r.segments, Segment{IsGap: true, Duration: before.gap})
	}
}

// slot is the place of a segment in time.
type slot struct {
	number, time int64
	length, gap  time.Duration // its own, and that since the one before
	line         int           // that lists it, or zero
}

// slots returns those of a time line. With none it returns as many as asked for or, for zero, as fill the period.
func (r *representation) slots(wanted int) (slots []slot, err error) {
	first, err := r.number(r.information, "startNumber", 1)
	if err != nil {
		return nil, err
	}
	if timeline := r.information.child("SegmentTimeline"); timeline != nil {
		return r.readTimeline(timeline.all("S"), first)
	}
	ticks, errTicks := r.number(r.information, "duration", 0)
	last, errLast := r.number(r.information, "endNumber", 0)
	length := cmp.Or(r.duration(ticks), r.period.length, time.Second)
	n := int64(wanted)
	if wanted == 0 && last > 0 {
		n = last - first + 1
	} else if wanted == 0 {
		n = max(int64((r.period.length-maxShiftError+length-1)/length), 1)
	}
	if n > maxSegments {
		return nil, errTooManySegments
	}
	for i := range n {
		slots = append(slots, slot{number: first + i, time: i * ticks, length: length})
	}
	r.isNominal = true
	return slots, cmp.Or(errTicks, errLast)
}

func (r *representation) readTimeline(entries []*element, number int64) (slots []slot, err error) {
	var end int64
	for i, e := range entries {
		start, errStart := r.number(inherited{e}, "t", end)
		ticks, errTicks := r.number(inherited{e}, "d", 0)
		number, err = r.number(inherited{e}, "n", number)
		if err := cmp.Or(errStart, errTicks, err); err != nil {
			return nil, err
		} else if ticks == 0 {
			return nil, r.fail(e, errors.New("its S has no duration"))
		}
		n, err := r.repeats(entries[i:], start, ticks)
		if err != nil {
			return nil, err
		} else if n > int64(maxSegments-len(slots)) {
			return nil, errTooManySegments
		}
		for range n {
			s := slot{number: number, time: start, length: r.duration(ticks), line: e.line}
			if len(slots) > 0 {
				s.gap = r.duration(start - end)
			}
			slots = append(slots, s)
			number++
			start += ticks
			end = start
		}
	}
	return slots, nil
}

// repeats returns how many segments the first of some entries stands for. It may go on up to the next, or the end.
func (r *representation) repeats(entries []*element, start, ticks int64) (int64, error) {
	if !strings.HasPrefix(entries[0].value("r"), "-") {
		n, err := r.number(entries[:1], "r", 0)
		return n + 1, err
	}
	end := int64((r.offset + r.period.length - maxShiftError).Seconds() * float64(r.timescale))
	end, err := r.number(entries[1:min(2, len(entries))], "t", end)
	return int64(math.Ceil(float64(end-start) / float64(ticks))), err
}

func (r *representation) readTemplate() error {
	slots, err := r.slots(0)
	if err != nil {
		return err
	}
	if r.information.with("initialization") != nil {
		s, err := r.fill("initialization", slot{})
		if err != nil {
			return err
		}
		s.IsMap = true
		r.initialization = &s
	}
	for _, at := range slots {
		if err := r.addFromTemplate(at); err != nil {
			return err
		}
	}
	if r.isNominal && len(slots) > 0 && r.reader.resolver.exists != nil {
		return r.settleEnd(slots[len(slots)-1])
	}
	return nil
}

func (r *representation) addFromTemplate(at slot) error {
	s, err := r.fill("media", at)
	if err != nil {
		return err
	}
	if e := r.information.with("index"); e != nil {
		index, err := r.fill("index", at)
		if err != nil {
			return err
		}
		r.addOther(index)
		r.indexLine = e.line
	}
	r.addGap(at)
	return r.add(s)
}

// settleEnd goes by the files for the last segment of a template with no time line. Packagers round the duration of the
// presentation, and segments may be shorter or longer than stated.
func (r *representation) settleEnd(last slot) error {
	exists := r.reader.resolver.exists
	if final := r.segments[len(r.segments)-1]; len(r.segments) > 1 && !exists(final.File) {
		r.segments = r.segments[:len(r.segments)-1]
		// The one before may be longer than stated by half (7.2.1).
		if left := r.period.length - time.Duration(len(r.segments))*final.Duration; left > final.Duration/2 {
			r.reader.Remarks = append(r.reader.Remarks, Remark{LastSegmentAbsent, r.reader.document, final.Line})
		}
		return nil
	}
	for r.period.isLast && r.information.with("endNumber") == nil {
		last.number++
		next, err := r.fill("media", last)
		if err != nil || next.File == r.segments[len(r.segments)-1].File || !exists(next.File) {
			return err
		}
		if r.reader.lists(next.File) {
			return nil
		}
		if err := r.add(next); err != nil || r.period.length > 0 { // with a length, no more than one is left out
			return err
		}
	}
	return nil
}

var identifier = regexp.MustCompile(`\$([[:alpha:]]*)(%0?\d{0,2}[diuxXo])?\$`)

// fill returns the segment that a template names for a slot (5.3.9.4.4).
func (r *representation) fill(name string, at slot) (s Segment, err error) {
	e := r.information.with(name)
	if e == nil {
		return s, r.fail(r.information[0], errors.Errorf("its SegmentTemplate has no %s", name))
	}
	uri := identifier.ReplaceAllStringFunc(e.value(name), func(use string) string {
		parts := identifier.FindStringSubmatch(use)
		format := strings.NewReplacer("i", "d", "u", "d").Replace(cmp.Or(parts[2], "%d"))
		switch parts[1] {
		case "":
			return "$"
		case "RepresentationID":
			return r.id()
		case "Number":
			return fmt.Sprintf(format, at.number)
		case "Time":
			return fmt.Sprintf(format, at.time)
		case "Bandwidth":
			r.namesBandwidth = true
			bandwidth, _ := count(r.levels[0].value("bandwidth")) // a wrong one names a file that is not there
			return fmt.Sprintf(format, bandwidth)
		}
		err = errors.Errorf("its template has %s, which is not known", use)
		return use
	})
	if err == nil && len(r.segments) == 0 {
		err = r.noteFolder(e, name)
	}
	s = Segment{Line: cmp.Or(at.line, e.line), Duration: at.length}
	if err == nil {
		s.File, _, err = r.reader.resolver.resolve(r.reader.document.base(r.base), uri)
	}
	return s, r.fail(e, err)
}

// noteFolder makes a reference of the part of a template that is the same for all segments and ends in a slash.
func (r *representation) noteFolder(e *element, name string) error {
	d := r.reader.document
	at := e.field(d.Text, name)
	constantFolder := func(text string) string {
		text, _, _ = strings.Cut(withoutQuery(text), "$")
		return folderOf(text)
	}
	at.End = at.Start + len(constantFolder(string(d.Text[at.Start:at.End])))
	_, err := d.refer(r.reader.resolver, r.base, cmp.Or(constantFolder(at.text), "./"), at.Span, e.line)
	return errors.Unwrap(err)
}
