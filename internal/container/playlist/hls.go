package playlist

import (
	"bytes"
	"cmp"
	"encoding/hex"
	"math"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// maxUnshown bounds [Playlist.Unshown]. A damaged playlist could have another tag on each line.
const maxUnshown = 16

// structural are the tags that only say where the media is and how to fetch it, which a muxer says anew.
var structural = strings.Fields(`VERSION PLAYLIST-TYPE INDEPENDENT-SEGMENTS ALLOW-CACHE
	BITRATE PART-INF SERVER-CONTROL PRELOAD-HINT RENDITION-REPORT SKIP PREFETCH`)

// Parse reads as much as it can of a playlist that has no name.
func Parse(text []byte) Playlist {
	p, _ := ParseHLS(&Document{Text: text}, nil) // the caller has no use for what is wrong
	return p
}

// ParseHLS reads one playlist, and fills in its document. It goes on after an error, and returns the first, which is an
// [Error]. Exists, if it is not nil, settles what a line means that is both a URI and the name of another file.
func ParseHLS(d *Document, exists func(name string) bool) (Playlist, error) {
	return newHLSParser(d, resolver{exists}, nil).parse()
}

// ParseVariant is [ParseHLS] for a playlist that a master playlist names, and may take variables from.
func (p *Playlist) ParseVariant(d *Document, exists func(name string) bool) (Playlist, error) {
	return newHLSParser(d, resolver{exists}, p.variables).parse()
}

// hlsParser reads a playlist line by line.
type hlsParser struct {
	Playlist
	document *Document
	resolver resolver
	imported map[string]string // the variables of the master playlist

	line        int
	next        Segment  // as far as its tags have come
	nextRange   *Range   // of that
	nextVariant *Variant // in its place
	opened      int      // the line of the tag that awaits a URI, or zero
	keyIsFresh  bool     // no segment has come since the latest key
}

func newHLSParser(d *Document, r resolver, imported map[string]string) *hlsParser {
	return &hlsParser{document: d, resolver: r, imported: imported, Playlist: Playlist{variables: map[string]string{}}}
}

func (p *hlsParser) parse() (_ Playlist, first error) {
	text := p.document.Text
	if !Sniff(text) {
		first = p.document.At(1, errors.New("it does not begin with #EXTM3U"))
	} else if !bytes.Contains(text, []byte("\n")) && bytes.Contains(text, []byte("\r#")) {
		first = p.document.At(1, errors.New("its lines end in a carriage return alone, which RFC 8216 does not allow"))
	}
	p.Segments = make([]Segment, 0, min(bytes.Count(text, []byte("#EXTINF")), maxSegments))
	rest := bytes.TrimPrefix(text, []byte(byteOrderMark))
	at := len(text) - len(rest)
	for line := range strings.Lines(string(rest)) {
		p.line++
		if err := p.readLine(fieldOf(line, at)); first == nil {
			first = p.document.At(p.line, err)
		}
		at += len(line)
	}
	if p.opened > 0 && first == nil && (p.HasEnded || p.IsMaster) { // a live one may be caught in the writing
		first = p.document.At(p.opened, errNoURI)
	}
	p.MayGrow = len(p.Segments) > 0 && !p.HasEnded
	return p.Playlist, first
}

var errNoURI = errors.New("no URI follows it")

func (p *hlsParser) readLine(line field) error {
	switch {
	case line.text == "":
		return nil
	case line.text[0] != '#':
		return p.readURI(line)
	case !strings.HasPrefix(line.text, "#EXT"):
		return nil
	}
	tag, value, _ := strings.Cut(line.text[1:], ":")
	err := p.readTag(tag, fieldOf(value, line.End-len(value)))
	return errors.WithMessage(err, tag)
}

func (p *hlsParser) readTag(tag string, value field) (err error) {
	switch name := strings.TrimPrefix(tag, "EXT-X-"); name {
	case "EXTINF":
		length, _, _ := strings.Cut(value.text, ",")
		p.next.Duration, err = seconds(length)
		p.next.IsRounded = !strings.Contains(length, ".")
		errOpen := p.open()
		return cmp.Or(errOpen, err)
	case "BYTERANGE":
		p.nextRange, err = p.parseRange(value)
	case "TARGETDURATION":
		p.Target, err = seconds(value.text)
	case "MEDIA-SEQUENCE":
		p.next.Sequence, err = count(value.text)
	case "DISCONTINUITY-SEQUENCE":
		p.Discontinuities, _ = count(value.text) // players do without one that is no number
	case "DISCONTINUITY":
		p.next.Discontinuous = true
	case "GAP":
		p.next.IsGap = true
	case "PROGRAM-DATE-TIME":
		p.readDate(value.text)
	case "START":
		p.Start = value.text
	case "I-FRAMES-ONLY":
		p.IsIFrames = true
	case "ENDLIST":
		p.HasEnded = true
	default:
		return p.readOtherTag(tag, value)
	}
	return err
}

// tagsWithAttributes has the reader of each.
var tagsWithAttributes = map[string]func(*hlsParser, attributes) error{
	"KEY":                (*hlsParser).readKey,
	"MAP":                (*hlsParser).readMap,
	"PART":               (*hlsParser).readPart,
	"DEFINE":             (*hlsParser).readDefinition,
	"STREAM-INF":         (*hlsParser).readVariant,
	"MEDIA":              (*hlsParser).readRendition,
	"I-FRAME-STREAM-INF": (*hlsParser).readIFrames,
	"IMAGE-STREAM-INF":   (*hlsParser).readImages,
	"SESSION-DATA":       (*hlsParser).readSessionData,
	"SESSION-KEY":        (*hlsParser).readSessionKey,
	"CONTENT-STEERING":   (*hlsParser).readSteering,
}

func (p *hlsParser) readOtherTag(tag string, value field) error {
	name := strings.TrimPrefix(tag, "EXT-X-")
	read := tagsWithAttributes[name]
	if name == "DATERANGE" {
		p.readInterstitial(value)
	}
	if read == nil {
		if strings.HasPrefix(tag, "EXT-") && !slices.Contains(structural, name) {
			p.noteUnshown(tag + " tags")
		}
		return nil
	}
	list, err := parseAttributes(value)
	if err != nil {
		return err
	}
	return read(p, list)
}

// readInterstitial notes a date range that names an asset near the playlist (RFC 8216bis, appendix D). One that is
// malformed is left to the players.
func (p *hlsParser) readInterstitial(value field) {
	list, _ := parseAttributes(value)
	for _, name := range []string{"X-ASSET-URI", "X-ASSET-LIST"} {
		if uri, ok := list[name]; ok && !isAbsolute(uri.text) {
			p.AssetLine = cmp.Or(p.AssetLine, p.line)
		}
	}
}

func (p *hlsParser) noteUnshown(what string) {
	what = "the playlist's " + what
	if !slices.Contains(p.Unshown, what) && len(p.Unshown) < maxUnshown {
		p.Unshown = append(p.Unshown, what)
	}
}

// open notes a tag that a line with a URI must follow.
func (p *hlsParser) open() (err error) {
	if p.opened > 0 {
		err = errors.Errorf("no URI follows line %d", p.opened)
	}
	p.opened = p.line
	return err
}

func (p *hlsParser) readURI(uri field) error {
	wasOpened := p.opened > 0
	p.opened = 0
	if v := p.nextVariant; v != nil {
		p.nextVariant = nil
		return p.addVariant(*v, uri)
	}
	switch {
	case !wasOpened:
		return errors.Errorf("%.60q is no tag, and no EXTINF or EXT-X-STREAM-INF comes before it", uri.text)
	case p.IsMaster:
		return errors.New("a master playlist cannot have segments")
	}
	s := p.next
	p.next = Segment{Sequence: s.Sequence + 1, Map: s.Map, Key: s.Key}
	p.keyIsFresh = false
	bytes := p.nextRange
	p.nextRange = nil
	var before *Segment
	if len(p.Segments) > 0 {
		before = &p.Segments[len(p.Segments)-1]
	}
	err := p.locate(&s, uri, bytes, before)
	p.Segments = append(p.Segments, s)
	return err
}

// locate gives a segment its file, and its range if that is not nil.
func (p *hlsParser) locate(s *Segment, uri field, bytes *Range, before *Segment) error {
	reference, err := p.refer(uri)
	s.URI = uri.text
	s.File = reference.Target
	s.Line = p.line
	if bytes == nil || err != nil {
		return err
	}
	if bytes.form == lengthAlone && before != nil && before.File == s.File {
		bytes.Offset = before.Offset + before.Length
	}
	bytes.File = s.File
	s.Offset = bytes.Offset
	s.Length = bytes.Length
	if !s.IsGap {
		p.document.Ranges = append(p.document.Ranges, *bytes)
	}
	return nil
}

var variable = regexp.MustCompile(`\{\$[\w-]+\}`)

// refer resolves a URI, with its variables replaced (RFC 8216bis, 4.3).
func (p *hlsParser) refer(uri field) (*Reference, error) {
	text := uri.text
	var problem error
	if text == "" {
		problem = errors.New("it has no URI")
	}
	if strings.Contains(text, "{$") {
		text = variable.ReplaceAllStringFunc(text, func(use string) string {
			value, isDefined := p.variables[strings.Trim(use, "{$}")]
			if !isDefined {
				problem = errors.Errorf("the variable %.40s is not defined", use)
			}
			return value
		})
	}
	reference, err := p.document.refer(p.resolver, nil, text, uri.Span, p.line)
	return reference, cmp.Or(problem, errors.Unwrap(err))
}

func (p *hlsParser) readDefinition(list attributes) error {
	if name, ok := list["NAME"]; ok {
		p.variables[name.text] = list["VALUE"].text
	} else if value, ok := p.imported[list["IMPORT"].text]; ok {
		p.variables[list["IMPORT"].text] = value
	} else if own, err := url.Parse(p.document.base(nil)); err == nil && own.Query().Has(list["QUERYPARAM"].text) {
		p.variables[list["QUERYPARAM"].text] = own.Query().Get(list["QUERYPARAM"].text)
	}
	return nil
}

func (p *hlsParser) parseRange(value field) (_ *Range, err error) {
	length, offset, hasOffset := strings.Cut(value.text, "@")
	r := &Range{Span: value.Span, Line: p.line, form: lengthAlone}
	r.Length, err = count(length)
	if err == nil && hasOffset {
		r.form = lengthAtOffset
		r.Offset, err = count(offset)
	}
	if err != nil || r.Length == 0 {
		return nil, errors.Errorf("%.40q is no range of bytes", value.text)
	}
	return r, nil
}

func (p *hlsParser) readMap(list attributes) (err error) {
	var bytes *Range
	if value, ok := list["BYTERANGE"]; ok {
		if bytes, err = p.parseRange(value); err != nil {
			return err
		}
	}
	m := &Segment{IsMap: true, Key: p.next.Key, Sequence: p.next.Sequence}
	err = p.locate(m, list["URI"], bytes, nil)
	p.next.Map = m
	p.Maps = append(p.Maps, *m)
	return err
}

// readPart takes a partial segment of low-latency HLS, whose bytes are those of the next segment too.
func (p *hlsParser) readPart(list attributes) error {
	reference, err := p.refer(list["URI"])
	value, isRange := list["BYTERANGE"]
	if err != nil || !isRange {
		p.PartsLine = cmp.Or(p.PartsLine, p.line)
		return err
	}
	bytes, err := p.parseRange(value)
	if err != nil {
		return err
	}
	bytes.File = reference.Target
	if all := p.document.Ranges; bytes.form == lengthAlone && len(all) > 0 && all[len(all)-1].File == bytes.File {
		bytes.Offset = all[len(all)-1].Offset + all[len(all)-1].Length
	}
	p.document.Ranges = append(p.document.Ranges, *bytes)
	return nil
}

func (p *hlsParser) readKey(list attributes) error {
	key := &Key{Method: list["METHOD"].text, Line: p.line}
	switch key.Method {
	case "":
		return errors.New("it has no METHOD")
	case "NONE":
		p.next.Key = nil
		return nil
	}
	reference, err := p.refer(list["URI"])
	reference.IsKey = true
	key.File = reference.Target
	if format := list["KEYFORMAT"].text; format != "" && format != "identity" {
		key.Method += " with the key format " + format
	}
	// Tags in a row give one key in several formats.
	if old := p.next.Key; old == nil || !p.keyIsFresh || old.Method != AES128 || key.Method == AES128 {
		p.next.Key = key
	}
	p.keyIsFresh = true
	if iv, ok := list["IV"]; ok && err == nil {
		key.IV, err = parseIV(iv.text)
	}
	return err
}

func parseIV(text string) ([]byte, error) {
	const digits = 32
	number, isHex := strings.CutPrefix(strings.ToLower(text), "0x")
	iv, err := hex.DecodeString(strings.Repeat("0", max(digits-len(number), 0)) + number)
	if err != nil || !isHex || len(number) > digits {
		return nil, errors.Errorf("%.40q is no IV", text)
	}
	return iv, nil
}

func (p *hlsParser) readDate(text string) {
	if strings.Contains(text, ".") {
		p.DateStep = time.Millisecond
	}
	p.HasDates = true
	p.DateStep = cmp.Or(p.DateStep, time.Second)
	p.next.Date = date(text)
	p.next.LocalDate, _ = time.Parse("2006-01-02T15:04:05", text) // it is zero if it has a zone
}

func seconds(text string) (time.Duration, error) {
	value, err := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if err != nil || math.IsNaN(value) {
		return 0, errors.Errorf("%.40q is no number of seconds", text)
	}
	const longest = 1e6 // eleven days, so that a sum of thousands does not overflow
	return time.Duration(math.Round(min(max(value, 0), longest) * float64(time.Second))), nil
}

// count reads a whole number that is not negative, and small enough to be added to another.
func count(text string) (int64, error) {
	n, err := strconv.ParseUint(strings.TrimSpace(text), 10, 61)
	if err != nil {
		return 0, errors.Errorf("%.40q is no whole number", text)
	}
	return int64(n), nil
}

// date returns the zero time for one that cannot be read, or that has no zone.
func date(text string) time.Time {
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05Z0700", "2006-01-02T15:04:05Z07"} {
		if t, err := time.Parse(layout, text); err == nil {
			return t
		}
	}
	return time.Time{}
}
