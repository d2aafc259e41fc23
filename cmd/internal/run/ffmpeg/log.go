package ffmpeg

import (
	"bufio"
	"bytes"
	"io"
	"regexp"
	"strings"
	"sync"
	"time"
)

const (
	// mappingPause is the silence after which the mapping is taken to be whole. It is logged in one go, and the next
	// line may be long in coming.
	mappingPause = 250 * time.Millisecond
	// maxLine is more than a system allows for a whole command line, which is the first line of the log.
	maxLine = 16 << 20
)

// phase is how far the log has come.
type phase uint8

const (
	describing phase = iota // the inputs
	mapping
	transcoding
)

// Log follows the log of a running FFmpeg. It is safe for concurrent use.
type Log struct {
	mapped chan struct{} // it closes once the layout is whole
	ended  chan struct{}

	mutex  sync.Mutex
	phase  phase
	pause  *time.Timer
	layout *Layout
	begun  map[int]bool // the outputs whose headers are written
	opened []string     // the files that muxers have opened by themselves, in order

	keepsOpened bool
}

// FollowLog reads a log to its end, and copies it. Unless keepsOpened, its memory does not grow.
func FollowLog(log io.ReadCloser, copied io.Writer, keepsOpened bool) *Log {
	l := &Log{
		mapped: make(chan struct{}), ended: make(chan struct{}),
		layout: newLayout(), begun: map[int]bool{}, keepsOpened: keepsOpened,
	}
	go func() {
		defer close(l.ended)
		defer log.Close()
		all := io.TeeReader(log, copied)
		lines := bufio.NewScanner(all)
		lines.Buffer(nil, maxLine)
		lines.Split(scanLine)
		for lines.Scan() {
			l.take(lines.Text())
		}
		l.endMapping()
		_, _ = io.Copy(io.Discard, all) // FFmpeg must never wait for us
	}()
	return l
}

// scanLine is a [bufio.SplitFunc]. A line of progress ends in a carriage return, or in nothing.
func scanLine(data []byte, isLast bool) (advance int, line []byte, err error) {
	if end := bytes.IndexAny(data, "\r\n"); end >= 0 {
		return end + 1, data[:end], nil
	}
	if isLast && len(data) > 0 {
		return len(data), data, nil
	}
	return 0, nil, nil
}

var (
	// The user may have asked for each line's time and level before it.
	linePrefix  = regexp.MustCompile(`^(?:[\d-]+ )?(?:[\d:.]+ )?(?:\[[a-z]+\] )?`)
	outputTitle = regexp.MustCompile(`Output #(\d+), \S+, to '`)
	openingLine = regexp.MustCompile(`\] Opening '(.*)' for writing$`)
)

func (l *Log) take(line string) {
	line = line[len(linePrefix.FindString(line)):]
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if found := openingLine.FindStringSubmatch(line); found != nil && l.keepsOpened {
		l.opened = append(l.opened, found[1])
	} else if found := outputTitle.FindStringSubmatch(line); found != nil {
		l.begun[number(found[1])] = true
	}
	switch {
	case l.phase == describing && line == "Stream mapping:":
		l.phase = mapping
		l.pause = time.AfterFunc(mappingPause, l.endMapping)
	case l.phase == describing:
		l.layout.takeDescription(line)
	case l.phase == mapping && strings.HasPrefix(line, "  "):
		l.layout.takeMapping(line)
		l.pause.Reset(mappingPause)
	case l.phase == mapping:
		l.beginTranscoding()
	}
}

func (l *Log) endMapping() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.phase != transcoding {
		l.beginTranscoding()
	}
}

func (l *Log) beginTranscoding() {
	l.phase = transcoding
	l.layout.finish()
	close(l.mapped)
}

// AwaitLayout returns the layout once it is whole. It has no outputs if FFmpeg has ended before that.
func (l *Log) AwaitLayout() *Layout {
	<-l.mapped
	return l.layout
}

// AwaitEnd returns once all of the log has been read.
func (l *Log) AwaitEnd() { <-l.ended }

// HasBegun reports whether FFmpeg has written the header of an output.
func (l *Log) HasBegun(output int) bool {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.begun[output]
}

// OpenedFiles returns the files that muxers have opened so far, each once, by the paths that they end up with.
func (l *Log) OpenedFiles() (paths []string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	seen := map[string]bool{}
	for _, name := range l.opened {
		path := strings.TrimSuffix(Path(strings.TrimPrefix(name, "crypto:")), ".tmp")
		if !seen[path] {
			seen[path] = true
			paths = append(paths, path)
		}
	}
	return paths
}
