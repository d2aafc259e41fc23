package camera

import (
	"bytes"
	"cmp"
	"io"
	"path"
	"regexp"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// This file reads SubStation Alpha and Advanced SubStation Alpha. A Dialogue line is an event, whose fields the Format
// line of the section [Events] names. Events that begin together are shown together, and so make one cue.

const (
	assExtension = ".ass"
	ssaExtension = ".ssa"
	// maxUnsorted is how many events are held to be put in order, which the format does not ask of them. It is over an
	// hour's at one a second, and at most 16 MiB of text.
	maxUnsorted = 4096
)

var (
	eventTimePattern = regexp.MustCompile(`^(\d{1,4}):(\d\d?):(\d\d?)(?:[.:](\d{1,9}))?$`)
	overridePattern  = regexp.MustCompile(`\{[^}]*\}`)
	spaceEscapes     = strings.NewReplacer(`\N`, " ", `\n`, " ", `\h`, " ")
)

// isSubStation reports whether a file is one, by its name or its first bytes.
func isSubStation(name string, head []byte) bool {
	const reach = 64                                                       // the first line, even in UTF-32
	text := bytes.ReplaceAll(head[:min(len(head), reach)], []byte{0}, nil) // it may be UTF-16
	extension := strings.ToLower(path.Ext(name))
	return extension == assExtension || extension == ssaExtension || bytes.Contains(text, []byte("[Script Info]"))
}

// event is a Dialogue line.
type event struct {
	line       int
	start, end time.Duration
	text       string // as it is shown
}

// eventFormat says which fields of an event matter, out of how many.
type eventFormat struct{ fields, start, end, text int }

// usualFormat is that of both versions, for a file that has no Format line.
var usualFormat = eventFormat{fields: 10, start: 1, end: 2, text: 9}

func readEventFormat(list string) (eventFormat, error) {
	names := strings.Split(strings.ToLower(list), ",")
	for i := range names {
		names[i] = strings.TrimSpace(names[i])
	}
	f := eventFormat{
		fields: len(names),
		start:  slices.Index(names, "start"),
		end:    slices.Index(names, "end"),
		text:   slices.Index(names, "text"),
	}
	if min(f.start, f.end, f.text) < 0 {
		return f, errors.New("the Format of the events needs Start, End and Text")
	}
	return f, nil
}

var errShortEvent = errors.New("this event has fewer fields than its Format")

// read reads the fields of an event. Only the text may have commas.
func (f eventFormat) read(list string) (e event, err error) {
	fields := strings.Split(list, ",")
	commas := len(fields) - f.fields
	if commas < 0 {
		return e, errShortEvent
	}
	text := strings.Join(fields[f.text:f.text+commas+1], ",")
	fields = slices.Delete(fields, f.text, f.text+commas)
	if e.start, err = readEventTime(fields[f.start]); err != nil {
		return e, err
	}
	e.end, err = readEventTime(fields[f.end])
	shown := spaceEscapes.Replace(overridePattern.ReplaceAllString(text, ""))
	e.text = strings.Clone(shown[:min(len(shown), maxCue)])
	return e, err
}

func readEventTime(text string) (time.Duration, error) {
	const nanoDigits = 9
	part := eventTimePattern.FindStringSubmatch(strings.TrimSpace(text))
	if part == nil {
		return 0, errors.Errorf("%.40q is no time in the form 0:00:01.25", text)
	}
	seconds := (number(part[1])*60+number(part[2]))*60 + number(part[3])
	nanos := number(part[4] + strings.Repeat("0", nanoDigits-len(part[4])))
	return time.Duration(seconds)*time.Second + time.Duration(nanos), nil
}

// script reads the events of a file, and makes cues of them.
type script struct {
	cues    *cues
	limit   time.Duration
	format  eventFormat
	outside bool    // the section is not that of the events, and its Format is of something else
	held    []event // those that have yet to be taken
	taken   time.Duration
	isDone  bool // no more are worth reading
}

// readSubStation reads the cues of a file, until they span as much as the limit, if that is not zero.
func readSubStation(text io.Reader, name string, limit time.Duration) *Series {
	c := &cues{Series: Series{Kind: SubStation, File: name}}
	s := script{cues: c, limit: limit, format: usualFormat}
	return c.finish(s.read(sheet.NewReader(text)))
}

func (s *script) read(lines *sheet.Reader) error {
	var cutShort error // which the last line may be, if the camera lost its power
	for !s.isDone {
		row, err := lines.Next()
		if errors.Is(err, io.EOF) {
			return s.takeHeld(0)
		} else if err = cmp.Or(err, cutShort); err != nil {
			return err
		}
		line, _ := row.Text("") // what is not UTF-8 is no part of a date
		err = errors.WithMessagef(s.readLine(line, row.Line), "line %d", row.Line)
		if errors.Is(err, errShortEvent) && len(s.held) > 0 {
			cutShort = err
		} else if err != nil {
			return err
		}
		if len(s.held) < maxUnsorted {
			continue
		}
		if err := s.takeHeld(maxUnsorted / 2); err != nil {
			return err
		}
	}
	return nil
}

func (s *script) readLine(line string, number int) (err error) {
	key, value, _ := strings.Cut(line, ":")
	key = strings.ToLower(strings.TrimSpace(key))
	switch {
	case strings.HasSuffix(key, "[script info]") && len(s.held) > 0:
		return errors.New("another script begins here, so the file is of several videos")
	case strings.HasPrefix(key, "["):
		s.outside = key != "[events]"
	case key == "format" && !s.outside:
		s.format, err = readEventFormat(value)
	case key == "dialogue":
		return s.hold(value, number)
	}
	return err
}

func (s *script) hold(fields string, line int) error {
	e, err := s.format.read(fields)
	if err != nil {
		return err
	}
	if e.start < s.taken {
		return errors.Errorf("this event is more than %d out of order, so the file may be of several videos",
			maxUnsorted/2)
	}
	e.line = line
	s.held = append(s.held, e)
	return nil
}

// takeHeld makes cues of the earliest events, until no more than so many are left.
func (s *script) takeHeld(left int) error {
	slices.SortStableFunc(s.held, func(a, b event) int { return cmp.Compare(a.start, b.start) })
	rest := s.held
	for len(rest) > left && !s.isDone {
		first := rest[0]
		end := first.end
		var text []byte
		for ; len(rest) > 0 && rest[0].start == first.start; rest = rest[1:] {
			text = appendLine(text, rest[0].text)
			end = max(end, rest[0].end)
		}
		more, err := s.cues.take(string(text), first.start, end)
		if err != nil {
			return errors.WithMessagef(err, "line %d", first.line)
		}
		s.taken = first.start
		s.isDone = !more || (s.limit > 0 && s.cues.span() >= s.limit)
	}
	s.held = append(s.held[:0], rest...)
	return nil
}
