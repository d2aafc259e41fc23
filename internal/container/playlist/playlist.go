// Package playlist reads what libavformat does not show of HLS playlists (RFC 8216), and of other lists of files.
// It imports nothing of this module.
package playlist

import (
	"bytes"
	"cmp"
	"math"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxSlack is how far a segment may begin from where the durations before it lead. Audio is not cut quite where the
// video is, but within a few of its frames.
const maxSlack = 100 * time.Millisecond

// maxUnshown bounds [Playlist.Unshown]. A damaged playlist could have another tag on each line.
const maxUnshown = 16

// EndTag says that a playlist will grow no more.
const EndTag = "#EXT-X-ENDLIST"

// Sniff reports whether a file begins like a playlist.
func Sniff(head []byte) bool { return bytes.HasPrefix(head, []byte("#EXTM3U")) }

// Playlist is what one version of a playlist says.
type Playlist struct {
	MayGrow        bool          // it lists segments, and has no end tag
	Target         time.Duration // the longest that a segment may be
	HasDates       bool
	DateStep       time.Duration // in which they count
	IsMaster       bool
	Segments, Maps []Segment
	Unshown        []string // what it has that only a reader of the playlist itself would see
}

// Segment is a media segment, or an initialization section.
type Segment struct {
	Mark
	URI            string
	IsMap          bool
	Sequence       int64
	Duration       time.Duration
	Offset, Length int64 // if it is a range of its file
}

// Breaks reports whether there is a discontinuity, or a date that is far from where the one before leads.
func (p *Playlist) Breaks() bool {
	var due time.Time
	for i, s := range p.Segments {
		dateJumps := !due.IsZero() && !s.Date.IsZero() && s.Date.Sub(due).Abs() > maxSlack
		if dateJumps || (s.Discontinuous && i > 0) {
			return true
		}
		due = cmp.Or(s.Date, due)
		if !due.IsZero() {
			due = due.Add(s.Duration)
		}
	}
	return false
}

// DateOf returns the date of a segment, which may follow from an earlier one's, or the zero time.
func (p *Playlist) DateOf(sequence int64) (due time.Time) {
	for _, s := range p.Segments {
		if s.Discontinuous {
			due = time.Time{}
		}
		due = cmp.Or(s.Date, due)
		if s.Sequence == sequence {
			return due
		} else if !due.IsZero() {
			due = due.Add(s.Duration)
		}
	}
	return time.Time{}
}

// structural are the tags that only say where the media is and how to fetch it, which a muxer says anew.
var structural = strings.Fields(`VERSION DISCONTINUITY-SEQUENCE PLAYLIST-TYPE KEY SESSION-KEY INDEPENDENT-SEGMENTS
	START ALLOW-CACHE I-FRAME-STREAM-INF I-FRAMES-ONLY
	BITRATE GAP DEFINE PART PART-INF SERVER-CONTROL PRELOAD-HINT RENDITION-REPORT SKIP CONTENT-STEERING PREFETCH`)

// Parse reads a playlist. What is wrong with one is for the demuxer to say.
func Parse(text []byte) (p Playlist) {
	var next Segment
	var end int64 // of the range before
	ended := false
	p.Segments = make([]Segment, 0, min(bytes.Count(text, []byte("#EXTINF")), maxSegments))
	for line := range strings.Lines(string(text)) {
		line = strings.TrimSpace(line)
		switch tag, value, _ := strings.Cut(line, ":"); {
		case line == "" || p.IsMaster && line[0] != '#':
		case line[0] != '#':
			next.URI = line
			end = next.Offset + next.Length
			p.Segments = append(p.Segments, next)
			next = Segment{Sequence: next.Sequence + 1}
		case tag == EndTag:
			ended = true
		case tag == "#EXTINF":
			length, _, _ := strings.Cut(value, ",")
			next.Duration = seconds(length)
		case tag == "#EXT-X-BYTERANGE":
			next.Offset, next.Length = byteRange(value, end)
		case strings.HasPrefix(tag, "#EXT-"):
			p.readTag(&next, tag[1:], value)
		}
	}
	p.MayGrow = len(p.Segments) > 0 && !ended
	return p
}

func (p *Playlist) readTag(next *Segment, tag, value string) {
	unshown := ""
	switch name := strings.TrimPrefix(tag, "EXT-X-"); name {
	case "TARGETDURATION":
		p.Target = seconds(value)
	case "MEDIA-SEQUENCE":
		next.Sequence, _ = strconv.ParseInt(value, 10, 62)
	case "DISCONTINUITY":
		next.Discontinuous = true
	case "PROGRAM-DATE-TIME":
		if strings.Contains(value, ".") {
			p.DateStep = time.Millisecond
		}
		p.HasDates = true
		p.DateStep = cmp.Or(p.DateStep, time.Second)
		next.Date = date(value)
		next.LocalDate, _ = time.Parse("2006-01-02T15:04:05", value) // it is zero if it has a zone
	case "STREAM-INF":
		p.IsMaster = true
	case "MAP":
		m := Segment{URI: attribute(value, "URI"), IsMap: true}
		m.Offset, m.Length = byteRange(attribute(value, "BYTERANGE"), 0)
		p.Maps = append(p.Maps, m)
	case "MEDIA":
		if strings.Contains(value, "TYPE=SUBTITLES") {
			unshown = "the playlist's subtitles"
		}
	default:
		if !slices.Contains(structural, name) {
			unshown = "the playlist's " + tag + " tags"
		}
	}
	if unshown != "" && !slices.Contains(p.Unshown, unshown) && len(p.Unshown) < maxUnshown {
		p.Unshown = append(p.Unshown, unshown)
	}
}

func seconds(text string) time.Duration {
	value, _ := strconv.ParseFloat(strings.TrimSpace(text), 64)
	if math.IsNaN(value) || value <= 0 {
		return 0
	}
	const longest = 1e6 // eleven days, so that a sum of thousands does not overflow
	return time.Duration(math.Round(min(value, longest) * float64(time.Second)))
}

func byteRange(text string, otherwise int64) (offset, length int64) {
	size, start, hasStart := strings.Cut(text, "@")
	length, _ = strconv.ParseInt(size, 10, 62)
	offset = otherwise
	if hasStart {
		offset, _ = strconv.ParseInt(start, 10, 62)
	}
	return offset, length
}

func attribute(list, name string) string {
	_, rest, _ := strings.Cut(list, name+`="`)
	value, _, _ := strings.Cut(rest, `"`)
	return value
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
