package told

import (
	"bufio"
	"io"
	"math"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// The formats of FFmpeg's -stats_enc_pre, and of -stats_enc_post, whose lines come in decode order.
const (
	FrameFormat  = "{pts} {tb} {ni} {ptsi} {tbi}"
	PacketFormat = FrameFormat + " {dts}"
)

// none stands for a time that is not known.
const none = time.Duration(math.MinInt64)

// Line is what FFmpeg tells of a frame of an output.
type Line struct {
	at       time.Duration // when it is shown, or none
	decoded  int64         // the number of the frame that it was made from, or -1 if there is none
	pts      time.Duration // of that frame, or none
	timeBase stamp.Rational

	copied *match // in the place of those three, if it was not encoded
	packet int64  // its number in the input then
}

// Lines gives those of a stream in display order, and then [io.EOF].
type Lines func() (Line, error)

// ReadLines reads a stream's statistics, in either format.
func ReadLines(statistics io.Reader) Lines {
	text := bufio.NewReader(statistics)
	var sorter reorderer[Line]
	return func() (Line, error) {
		for {
			if line, ok := sorter.pop(); ok {
				return line, nil
			}
			next, err := text.ReadString('\n')
			if errors.Is(err, io.EOF) && sorter.drain() { // a line without its end is of a program that was killed
				continue
			} else if err != nil {
				return Line{}, errors.WithStack(err)
			}
			line, dts, err := parseLine(next)
			if err != nil {
				return Line{}, err
			}
			if dts == none { // it is a frame's, and those come in display order
				sorter.pass(line)
			} else {
				sorter.push(line, line.at, dts)
			}
		}
	}
}

func parseLine(text string) (line Line, dts time.Duration, err error) {
	words := strings.Fields(text)
	if len(words) != 5 && len(words) != 6 {
		return line, 0, errors.Errorf("FFmpeg's statistics have a line that cannot be read: %.60q", text)
	}
	own := parseTimeBase(words[1])
	line.timeBase = parseTimeBase(words[4])
	line.at = timeOf(parseTicks(words[0]), own)
	line.pts = timeOf(parseTicks(words[3]), line.timeBase)
	// For a frame that was never decoded, it writes the greatest number that it has.
	if line.decoded, err = strconv.ParseInt(words[2], 10, 64); err != nil || !line.timeBase.IsKnown() {
		line.decoded = -1
	}
	if len(words) == 6 {
		return line, timeOf(parseTicks(words[5]), own), nil
	}
	return line, none, nil
}

func parseTimeBase(text string) (base stamp.Rational) {
	numerator, denominator, _ := strings.Cut(text, "/")
	base.Num, _ = strconv.ParseInt(numerator, 10, 32) // zero makes it unknown
	base.Den, _ = strconv.ParseInt(denominator, 10, 32)
	return base
}

func parseTicks(text string) int64 {
	ticks, err := strconv.ParseInt(text, 10, 64)
	if err != nil || ticks == math.MaxInt64 {
		return track.NoTimestamp
	}
	return ticks
}

func timeOf(ticks int64, base stamp.Rational) time.Duration {
	if ticks == track.NoTimestamp || !base.IsKnown() {
		return none
	}
	return (&container.Stream{Track: track.Stream{TimeBase: base}}).TimeOf(ticks)
}
