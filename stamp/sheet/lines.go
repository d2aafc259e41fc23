package sheet

import (
	"bufio"
	"bytes"
	"io"
	"strings"

	"github.com/pkg/errors"
)

// maxLine is far more than any row needs, and keeps a file given by mistake from filling the memory.
const maxLine = 1 << 20

type line struct {
	number int
	text   string
}

// lines splits text at LF, CRLF and CR, and can look ahead.
type lines struct {
	scanner *bufio.Scanner
	scanned int
	ahead   []line
}

func newLines(text io.Reader) *lines {
	scanner := bufio.NewScanner(text)
	scanner.Buffer(nil, maxLine+len("\r\r\n"))
	scanner.Split(splitLine)
	return &lines{scanner: scanner}
}

func splitLine(data []byte, atEOF bool) (advance int, token []byte, err error) {
	end := bytes.IndexAny(data, "\r\n")
	if end < 0 {
		if atEOF && len(data) > 0 {
			return len(data), data, nil
		}
		return 0, nil, nil
	}
	// CR CR LF is what Windows makes of a CRLF written in text mode.
	for _, ending := range [...]string{"\r\r\n", "\r\n"} {
		switch rest := data[end:]; {
		case bytes.HasPrefix(rest, []byte(ending)):
			return end + len(ending), data[:end], nil
		case !atEOF && bytes.HasPrefix([]byte(ending), rest):
			return 0, nil, nil
		}
	}
	return end + 1, data[:end], nil
}

func (s *lines) scan() (line, error) {
	found := s.scanner.Scan()
	switch err := s.scanner.Err(); {
	case errors.Is(err, bufio.ErrTooLong), len(s.scanner.Bytes()) > maxLine:
		return line{}, errors.Errorf("line %d is longer than the limit of %d MiB; put each row on a line of its own",
			s.scanned+1, maxLine>>20)
	case err != nil:
		return line{}, errors.WithStack(err)
	case !found:
		return line{}, io.EOF
	}
	s.scanned++
	return line{number: s.scanned, text: strings.TrimLeft(s.scanner.Text(), "\uFEFF")}, nil
}

// next returns the next line that is neither blank nor the fence around text copied from Markdown.
func (s *lines) next() (line, error) {
	if len(s.ahead) > 0 {
		l := s.ahead[0]
		s.ahead = s.ahead[1:]
		return l, nil
	}
	for {
		if l, err := s.scan(); err != nil || (trim(l.text) != "" && !strings.HasPrefix(l.text, "```")) {
			return l, err
		}
	}
}

// peek returns up to n of the lines that next will return.
func (s *lines) peek(n int) ([]line, error) {
	var top []line
	for len(top) < n {
		l, err := s.next()
		if errors.Is(err, io.EOF) {
			break
		}
		if err != nil {
			return nil, err
		}
		top = append(top, l)
	}
	s.ahead = append(top, s.ahead...)
	return top, nil
}

// skipThrough drops the lines that were peeked at, up to and including the one with this number.
func (s *lines) skipThrough(number int) {
	for len(s.ahead) > 0 && s.ahead[0].number <= number {
		s.ahead = s.ahead[1:]
	}
}
