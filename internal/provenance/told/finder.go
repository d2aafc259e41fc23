package told

import (
	"io"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
)

// match is a frame of an input that a line may be of.
type match struct {
	input  *Input
	number int64
	stamp  provenance.PackedStamp
}

func (m *match) link() provenance.Link {
	return m.stamp.Link(provenance.Picture{Video: m.input.number, Number: m.number})
}

// searchMargin is how many frames from where it is expected a frame is sought, against the order of the PTS.
const searchMargin = 32

// finder looks lines up in one input.
//
// A PTS may come twice, where an input's time jumps back and FFmpeg is told to keep it. So the search begins where the
// frame's number among those decoded leads to. That is never too far on, because a decoder only loses frames.
type finder struct {
	input    *Input
	hasBegun bool
	beginning
	// firstDecoded has the frames that a decoder may begin with: the first that it can show, and the first key frame.
	firstDecoded []int64
	skew         int64 // from a frame's number among those decoded to that in the input
	resume       int64 // a frame before those that the latest search has ended on
}

// begin reports whether the input can be searched.
func (f *finder) begin() bool {
	if f.hasBegun {
		return true
	}
	if f.beginning, f.hasBegun = f.input.begin(); !f.hasBegun {
		return false
	}
	f.skew = f.first
	for e, ok := f.input.at(f.skew); ok && e.isHidden; e, ok = f.input.at(f.skew) {
		f.skew++
	}
	f.firstDecoded = []int64{f.skew}
	return true
}

func (f *finder) find(line *Line) (_ match, isFound bool) {
	if !f.begin() {
		return match{}, false
	}
	expected := line.decoded + f.skew
	if line.pts == none {
		e, ok := f.input.at(expected)
		return match{f.input, expected, e.stamp}, ok && e.pts == none && (!f.isTimed || line.timeBase == f.timeBase)
	}
	if line.timeBase.Reduced() != f.timeBase.Reduced() {
		return match{}, false
	}
	if e, ok := f.input.at(expected); ok && isAt(e, line.pts) {
		return match{f.input, expected, e.stamp}, true
	}
	found, isFound := f.search(max(expected-searchMargin, f.first), expected, line.pts)
	if isFound {
		f.skew = found.number - line.decoded
	}
	return found, isFound
}

func isAt(e entry, pts time.Duration) bool { return e.pts != none && (e.pts-pts).Abs() <= sameTick }

// search returns the first frame from one on that has a PTS. It gives up once it is past that, and past another frame.
func (f *finder) search(from, beyond int64, pts time.Duration) (_ match, isFound bool) {
	if e, ok := f.input.at(f.resume); f.resume > from && ok && e.pts != none && e.pts < pts {
		from = f.resume
	}
	for number, later := from, 0; later < 2 || number <= beyond; number++ {
		e, ok := f.input.at(number)
		switch {
		case !ok:
			return match{}, false
		case isAt(e, pts):
			return match{f.input, number, e.stamp}, true
		case e.pts > pts:
			later++
		case e.pts != none:
			f.resume = number
		}
	}
	return match{}, false
}

// isInStep reports whether a frame has just the number among those decoded that a line says, if none was lost.
func (f *finder) isInStep(m match, line *Line) bool {
	if len(f.firstDecoded) == 1 && f.isTimed {
		f.firstDecoded = append(f.firstDecoded, f.firstAt(f.input.firstCopied(KeyFrameOutput)))
	}
	return slices.Contains(f.firstDecoded, m.number-line.decoded)
}

// firstAt returns the first frame that has the PTS of an output's packet, or -1.
func (f *finder) firstAt(pts time.Duration) int64 {
	const rounding = time.Millisecond / 2 // of an output's own start
	for number := f.first; pts != none; number++ {
		e, ok := f.input.at(number)
		if !ok || e.pts > pts+rounding {
			break
		} else if e.pts >= pts-rounding {
			return number
		}
	}
	return -1
}

// copiedLines returns those of a stream that is copied, whose first packet has a PTS, or none.
func (f *finder) copiedLines(firstPTS time.Duration) (Lines, error) {
	if !f.begin() {
		return nil, f.input.Problem()
	}
	number := f.skew
	if firstPTS != none {
		number = f.firstAt(firstPTS)
	}
	key, ok := f.input.at(number)
	if !ok {
		return nil, errors.New("the first frame that is copied cannot be found")
	}
	// The frames that are shown before a key frame may follow it in the stream.
	for e, ok := f.input.at(number - 1); ok && e.packet > key.packet; e, ok = f.input.at(number - 1) {
		number--
	}
	return func() (Line, error) {
		e, ok := f.input.at(number)
		if !ok {
			return Line{}, io.EOF
		}
		number++
		return Line{at: e.pts, copied: &match{f.input, number - 1, e.stamp}, packet: int64(e.packet)}, nil
	}, nil
}
