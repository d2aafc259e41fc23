package camera

import (
	"bytes"
	"io"
	"path"
	"regexp"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/sheet"
)

// Extension is that of a SubRip file.
const Extension = ".srt"

// maxCue is how much of a cue's text is searched: several times the longest that a camera is known to write.
const maxCue = 4096

var timingPattern = regexp.MustCompile(
	`^(\d{1,4}):(\d\d?):(\d\d?)[,.](\d{1,3}) *--> *(?:(\d{1,4}):(\d\d?):(\d\d?)[,.](\d{1,3}))?`)

// IsSubRip reports whether a file is one, by its name or its first bytes.
func IsSubRip(name string, head []byte) bool {
	text := bytes.ReplaceAll(head[:min(len(head), 256)], []byte{0}, nil) // it may be UTF-16
	return strings.EqualFold(path.Ext(name), Extension) || bytes.Contains(text, []byte("0 --> 0"))
}

// ReadSubRip reads the cues of a file, until they span as much as the limit, if that is not zero.
func ReadSubRip(text io.Reader, name string, limit time.Duration) *Series {
	c := &cues{Series: Series{Kind: SubRip, File: name}}
	return c.finish(c.readFile(sheet.NewReader(text), limit))
}

func (c *cues) readFile(lines *sheet.Reader, limit time.Duration) error {
	var text []byte
	var start, end time.Duration
	for first := 0; limit == 0 || c.span() < limit; {
		row, err := lines.Next()
		atEnd := errors.Is(err, io.EOF)
		if err != nil && !atEnd {
			return err
		}
		line, _ := row.Text("") // what is not UTF-8 is no part of a date
		var timing []string
		if strings.Contains(line, "-->") {
			timing = timingPattern.FindStringSubmatch(line)
		}
		if timing == nil && !atEnd {
			text = appendLine(text, line)
			continue
		}
		if first > 0 {
			if more, err := c.take(string(text), start, end); !more || err != nil {
				return errors.WithMessagef(err, "line %d", first)
			}
		}
		if atEnd {
			break
		}
		if cueTime(timing[1:]) < start {
			return errors.Errorf("line %d: this cue begins before the one above it, "+
				"so the file is of several videos, or out of order", row.Line)
		}
		text = text[:0]
		first = row.Line
		start = cueTime(timing[1:])
		end = cueTime(timing[5:])
	}
	return nil
}

// appendLine adds a line and a space to a cue's text, as far as that has room.
func appendLine(text []byte, line string) []byte {
	room := max(maxCue-len(text), 0)
	text = append(text, line[:min(len(line), room)]...)
	text = append(text, ' ')
	return text[:min(len(text), maxCue)]
}

// cueTime takes the hours, minutes, seconds and milliseconds of a match of timingPattern.
func cueTime(part []string) time.Duration {
	return time.Duration(((number(part[0])*60+number(part[1]))*60+number(part[2]))*1000+
		number(part[3])) * time.Millisecond
}
