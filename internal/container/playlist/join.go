package playlist

import (
	"bytes"
	"strconv"
	"strings"
)

const (
	sequenceTag = "#EXT-X-MEDIA-SEQUENCE:"
	targetTag   = "#EXT-X-TARGETDURATION:"
)

// Joiner makes one playlist of the versions of a sliding one, as FFmpeg's muxer writes them. The zero value has none.
type Joiner struct {
	head        []string // of the latest version
	segments    bytes.Buffer
	tail        string
	first, next int64 // sequence numbers
	target      int64
	key, init   string // the tags that are in force
}

// Add takes the next version, which must leave out no segment after those of the last. It reports whether that has any.
func (j *Joiner) Add(version []byte) bool {
	if !bytes.Contains(version, []byte("#EXTINF")) {
		return false
	}
	lines := strings.SplitAfter(string(version), "\n")
	sequence := j.readHead(lines)
	if j.segments.Len() == 0 {
		j.first = sequence
		j.next = sequence
	}
	lines = lines[len(j.head):]
	from := 0
	for i, line := range lines {
		if line == "" || line[0] == '#' {
			continue
		}
		if sequence >= j.next {
			j.addSegment(lines[from : i+1])
			j.next = sequence + 1
		}
		sequence++
		from = i + 1
	}
	j.tail = strings.Join(lines[from:], "")
	return true
}

// readHead keeps the lines before those of the first segment, and returns that one's sequence number.
func (j *Joiner) readHead(lines []string) (sequence int64) {
	for i, line := range lines {
		tag, value, _ := strings.Cut(strings.TrimSpace(line), ":")
		number, _ := strconv.ParseInt(value, 10, 64) // most tags have none
		switch tag + ":" {
		case sequenceTag:
			sequence = number
		case targetTag:
			j.target = max(j.target, number)
		case "#EXTINF:", "#EXT-X-KEY:", "#EXT-X-MAP:", "#EXT-X-DISCONTINUITY:":
			j.head = lines[:i]
			return sequence
		}
	}
	return sequence
}

// addSegment leaves out the key and the map that each version repeats.
func (j *Joiner) addSegment(lines []string) {
	for _, line := range lines {
		switch {
		case line == j.key || line == j.init:
			continue
		case strings.HasPrefix(line, "#EXT-X-KEY:"):
			j.key = line
		case strings.HasPrefix(line, "#EXT-X-MAP:"):
			j.init = line
		}
		j.segments.WriteString(line)
	}
}

// Text returns the playlist of all the segments so far.
func (j *Joiner) Text() (text []byte) {
	for _, line := range j.head {
		switch {
		case strings.HasPrefix(line, sequenceTag):
			line = sequenceTag + strconv.FormatInt(j.first, 10) + "\n"
		case strings.HasPrefix(line, targetTag):
			line = targetTag + strconv.FormatInt(j.target, 10) + "\n"
		}
		text = append(text, line...)
	}
	text = append(text, j.segments.Bytes()...)
	return append(text, j.tail...)
}
