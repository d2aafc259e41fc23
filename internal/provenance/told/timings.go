package told

import (
	"bufio"
	"io"
	"math"
	"regexp"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// Timings is the log of an FFmpeg that runs with -debug_ts, and copies one input to null outputs. The first output has
// the streams that the transcode uses. Each of the others has one packet: the first that an output which copies the
// video would get. The one at [KeyFrameOutput] has no options of its own.
type Timings struct {
	log    *bufio.Reader
	stream string // its number in the input
	start  string // the input's, as the transcode has logged it

	base   stamp.Rational
	sorter reorderer[timing]
	// own has the PTS of the packets that have had only their first line. Another thread may write the second, and
	// be some packets behind.
	own     []int64
	firsts  map[int]time.Duration
	lastSay string // the latest line that was no timing
	ended   error
}

// KeyFrameOutput is the output of the Timings that gets the first key frame.
const KeyFrameOutput = 1

// timing is the PTS of a packet, in its container and on the program's time line.
type timing struct{ own, moved time.Duration }

// NewTimings reads the log for one stream. Start is that of the input, in the words of the transcode's own log.
func NewTimings(log io.Reader, stream int, start string) *Timings {
	return &Timings{
		log: bufio.NewReader(log), stream: strconv.Itoa(stream), start: start, firsts: map[int]time.Duration{},
	}
}

var (
	packetLine = regexp.MustCompile(
		`demuxer(\+ffmpeg)? -> ist_index:\d+:(\d+) \S+ pkt_pts:(\S+) pkt_pts_time:(\S+) pkt_dts:(\S+)`)
	muxedLine = regexp.MustCompile(`vost#(\d+):0/copy.*muxer <- (?:\S+ )?(?:pkt_)?pts:(\S+) (?:pkt_)?pts_time:(\S+)`)
	startLine = regexp.MustCompile(`Duration: [^,]*, start: ([^,]*),`)
)

// StartIn returns the start of an input in a line of FFmpeg's log, if it has one.
func StartIn(line string) (start string, ok bool) {
	if found := startLine.FindStringSubmatch(line); found != nil {
		return found[1], true
	}
	return "", false
}

// next returns the next timing in display order, or what has ended them.
func (t *Timings) next() (timing, error) {
	for {
		if next, ok := t.sorter.pop(); ok {
			return next, nil
		}
		if t.ended != nil && !t.sorter.drain() {
			return timing{}, t.ended
		}
		if t.ended == nil {
			t.ended = t.readLine()
		}
	}
}

func (t *Timings) readLine() error {
	line, err := t.log.ReadString('\n')
	switch {
	case err != nil:
		return errors.WithStack(err)
	case strings.Contains(line, "muxer <- "):
		t.noteFirst(muxedLine.FindStringSubmatch(line))
	case strings.Contains(line, " -> ist_index:"):
		if strings.Contains(line, "type:video") {
			return t.notePacket(packetLine.FindStringSubmatch(line))
		}
	default:
		t.lastSay = strings.TrimSpace(line)
		if start, ok := StartIn(line); ok && start != t.start {
			return errors.New("it begins elsewhere each time that it is opened")
		}
	}
	return nil
}

func (t *Timings) notePacket(found []string) error {
	if found == nil || found[2] != t.stream {
		return nil
	}
	pts := parseTicks(found[3])
	if isMoved := found[1] != ""; !isMoved {
		t.own = append(t.own, pts)
		if !t.agrees(pts, found[4]) {
			return errors.Errorf("FFmpeg counts its time in other units than %s s", t.base)
		}
		return nil
	}
	if len(t.own) == 0 {
		return errors.New("its log has a packet's time only after that was moved")
	}
	moved := timing{own: timeOf(t.own[0], t.base), moved: timeOf(pts, t.base)}
	t.own = t.own[1:]
	if moved.own == none || moved.moved == none {
		t.sorter.ready = append(t.sorter.ready, timing{none, none})
	} else {
		t.sorter.push(moved, moved.moved, timeOf(parseTicks(found[5]), t.base))
	}
	return nil
}

// agrees reports whether a count of ticks is so many seconds, which FFmpeg gives to six digits.
func (t *Timings) agrees(ticks int64, seconds string) bool {
	stated, err := strconv.ParseFloat(seconds, 64)
	return err != nil || math.Abs(timeOf(ticks, t.base).Seconds()-stated) <= 1e-5*math.Abs(stated)+1e-6
}

func (t *Timings) noteFirst(found []string) {
	if found == nil {
		return
	}
	output, _ := strconv.Atoi(found[1]) // it is digits
	if _, isKnown := t.firsts[output]; isKnown || output == 0 {
		return
	}
	t.firsts[output] = none
	if ticks := parseTicks(found[2]); ticks != track.NoTimestamp && t.agrees(ticks, found[3]) {
		t.firsts[output] = timeOf(ticks, t.base)
	} else if seconds, err := strconv.ParseFloat(found[3], 64); err == nil {
		t.firsts[output] = time.Duration(seconds * float64(time.Second))
	}
}
