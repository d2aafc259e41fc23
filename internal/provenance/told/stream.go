package told

import (
	"fmt"
	"io"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Feed says where the frames of an output's video stream may come from.
type Feed struct {
	Inputs []*Input
	// Others are the time bases of the streams that feed it too, and have no time, such as a title. One may be zero.
	Others []stamp.Rational
	// Mixer names a filter on the way that gives a frame the origin of another, or is "".
	Mixer string
	// MayHaveBackground says that a filter on the way lays one picture on another, and tells only of the lower.
	MayHaveBackground bool
}

// Stream gives the frames of an output's video stream the times of their pictures.
type Stream struct {
	Feed
	// LacksFrames, if set, reports whether its files have fewer frames than it has lines. It is asked only if
	// they seem to.
	LacksFrames func() bool

	warn    warn.Func
	finders []*finder

	lines                Lines
	isWaiting            func() bool // the next line has not been written; nil if all have
	isCopy               bool
	isUntold             bool       // its lines are made of its files' own frames
	hasBackground        bool       // its lines are all of what its inputs were put on, and so tell nothing
	decided              []decision // by line, where the pictures have been compared
	isBlind              bool       // those of some input could not be
	read                 int64      // lines
	ended                error
	queue                []queued // the lines that the follower has been given, and has not answered for
	follower             *provenance.Follower
	origin               time.Duration
	latest               *Input        // that a line was last found in
	latestAt, latestTold time.Duration // when the latest line is shown, and the latest that says so
	isDisordered         bool          // some line is shown no later than the one before

	stamped   int64
	doubts    doubts
	misfits   int64 // frames that are not shown when their lines say
	onStamped func(stamp.Stamp, *Input)
}

type queued struct {
	at     time.Duration
	input  *Input // or nil
	packet int64  // in that, if it was copied
}

// NewStream returns a Stream, whose lines are yet to be set.
func NewStream(feed Feed, warnings warn.Func) *Stream {
	s := &Stream{Feed: feed, warn: warnings, follower: provenance.NewFollower(inputs(feed.Inputs), warnings)}
	s.latestTold = none
	s.finders = s.newFinders()
	return s
}

func (s *Stream) newFinders() (finders []*finder) {
	for _, in := range s.Inputs {
		finders = append(finders, &finder{input: in})
	}
	return finders
}

// SetLines gives it those of its encoder. If they are still being written, isWaiting says whether the next has
// yet to be.
func (s *Stream) SetLines(lines Lines, isWaiting func() bool) {
	s.lines = lines
	s.isWaiting = isWaiting
}

// SetCopied says that it is a copy of its only input, which begins as an output of the timings does. That output was
// told to begin at start.
func (s *Stream) SetCopied(output int, start time.Duration) (err error) {
	if len(s.finders) != 1 || !s.finders[0].begin() {
		return s.errNoTime()
	}
	first := none
	if s.finders[0].isTimed {
		if first = s.Inputs[0].firstCopied(output); first == none {
			return errors.New("FFmpeg does not tell which frame it copies first")
		}
		first += start
	} else if start != 0 {
		return errors.New("its input has no presentation times, and is not copied from its start")
	}
	s.isCopy = true
	s.lines, err = s.finders[0].copiedLines(first)
	return err
}

// SetTimeless says that none of its frames is from an input that has a time.
func (s *Stream) SetTimeless() {
	s.isCopy = true // it has as many lines as are needed
	s.lines = func() (Line, error) { return Line{at: none, decoded: -1}, nil }
}

// IsUntold reports whether FFmpeg has told nothing of it, so that its frames are in the order of their PTS.
func (s *Stream) IsUntold() bool { return s.isUntold }

// Stamped returns how many of its frames have been given a time.
func (s *Stream) Stamped() int64 { return s.stamped }

// OnStamped has a function shown each stamp as it is given, with the input that it is from.
func (s *Stream) OnStamped(show func(stamp.Stamp, *Input)) { s.onStamped = show }

// verdict is what a line says of its frame.
type verdict struct {
	matches []match // of which it is one
	mayBeOf bool    // it may be of a stream that has no time instead
	isTold  bool    // else it may be any frame, or none
}

func (v *verdict) isCertain() bool {
	isOther := func(m match) bool { return m.stamp != v.matches[0].stamp }
	return v.isTold && (len(v.matches) == 0 || (!v.mayBeOf && !slices.ContainsFunc(v.matches, isOther)))
}

func (s *Stream) judge(line *Line, finders []*finder) (v verdict) {
	if line.copied != nil {
		return verdict{matches: []match{*line.copied}, isTold: true}
	}
	if line.decoded < 0 || s.hasBackground {
		return verdict{}
	}
	areAllFollowed := true
	var inStep []match
	for _, f := range finders {
		if found, ok := f.find(line); ok {
			v.matches = append(v.matches, found)
			if len(finders) > 1 && f.isInStep(found, line) {
				inStep = append(inStep, found)
			}
		}
		areAllFollowed = areAllFollowed && f.hasBegun
	}
	// Of inputs that share a PTS, one that is in step is not there by chance. Another would have had to lose just as
	// many frames as lie between their starts.
	if len(inStep) > 0 {
		v.matches = inStep
	}
	for _, base := range s.Others {
		v.mayBeOf = v.mayBeOf || !base.IsKnown() || base.Reduced() == line.timeBase.Reduced()
	}
	v.isTold = s.Mixer == "" && (len(v.matches) > 0 || (v.mayBeOf && areAllFollowed))
	v.mayBeOf = v.mayBeOf || (!areAllFollowed && len(finders) > 1)
	return v
}

// choose returns the frame that a line is taken to be of, or nil.
func (s *Stream) choose(line *Line) *match {
	if s.read < int64(len(s.decided)) && s.decided[s.read].isMade {
		return s.decided[s.read].match
	}
	v := s.judge(line, s.finders)
	if !v.isCertain() && len(v.matches) > 0 {
		s.doubts.add(s.read, v.matches)
	}
	if len(v.matches) == 0 {
		return nil
	}
	goesOn := func(m match) bool { return m.input == s.latest }
	return &v.matches[max(slices.IndexFunc(v.matches, goesOn), 0)]
}

// pull gives the follower one more line, and reports whether there was one.
func (s *Stream) pull() bool {
	if s.ended != nil {
		return false
	}
	line, err := s.lines()
	if err != nil {
		s.ended = err
		return false
	}
	link, next := provenance.NoLink(), queued{at: line.at, packet: line.packet}
	if m := s.choose(&line); m != nil {
		link = m.link()
		next.input = m.input
		s.latest = m.input
	}
	switch {
	case line.at == none: // only the order of such frames is known
		line.at = s.latestAt + assumedPeriod
	case line.at <= s.latestTold:
		s.isDisordered = true
	}
	if next.at != none {
		s.latestTold = next.at
	}
	s.latestAt = line.at
	if s.read == 0 {
		s.origin = line.at
	}
	link.Elapsed = line.at - s.origin
	s.follower.Push(link)
	s.queue = append(s.queue, next)
	s.read++
	return true
}

const assumedPeriod = time.Second / 30

// maxLookAhead is how many lines may wait for the end of a run of repeats: over half an hour's at 30 frames a second.
const maxLookAhead = 1 << 16

// answer returns the time of the first line in the queue, which must have one.
func (s *Stream) answer(isUrgent bool) (clock.Reading, error) {
	mustAnswer := false
	for {
		reading, err := s.follower.Next(mustAnswer)
		if !errors.Is(err, clock.ErrNotYet) {
			if err == nil {
				s.noteStamp(reading.Stamp)
			}
			s.queue = s.queue[1:]
			return reading, err
		}
		isWaiting := s.isWaiting != nil && s.isWaiting()
		if isWaiting && !isUrgent {
			return clock.Reading{}, clock.ErrNotYet
		}
		mustAnswer = isWaiting || len(s.queue) >= maxLookAhead || !s.pullSome()
	}
}

// pullSome pulls as many lines as the queue has, so that a long run is not searched again for each of its frames.
func (s *Stream) pullSome() bool {
	hasPulled := s.pull()
	for n := len(s.queue) / 2; n > 0 && s.isWaiting == nil && s.pull(); {
		n--
	}
	return hasPulled
}

func (s *Stream) noteStamp(given stamp.Stamp) {
	s.stamped++
	if s.onStamped != nil {
		s.onStamped(given, s.queue[0].input)
	}
}

// Finish follows the stream's last frame. It fails if no frame had a time, or if the frames were not those that FFmpeg
// told of, and warns of those that are in doubt.
func (s *Stream) Finish() error {
	if s.ended != nil && !errors.Is(s.ended, io.EOF) {
		return s.ended
	}
	if s.stamped == 0 {
		return s.errNoTime()
	}
	for _, in := range s.Inputs {
		if problem := in.Problem(); problem != nil && s.decided == nil {
			s.warn.InFile(fault.MaskName(in.Name)).Tell(warning.Unstamped, fault.Advise(problem).Error())
		}
	}
	s.doubts.warn(s.warn, s.Mixer)
	return nil
}

// ErrNoTime matches the failure of a Stream none of whose frames is from a picture that has a time.
var ErrNoTime = errors.New("none of its frames is from a picture that has a time")

// ErrUnseen is the [ErrNoTime] of a Stream in none of whose frames an input was found.
var ErrUnseen = fmt.Errorf("%w, since none is known to show an input", ErrNoTime)

func (s *Stream) errNoTime() error {
	var causes []string
	for _, in := range s.Inputs {
		if problem := in.Problem(); problem != nil {
			causes = append(causes, fmt.Sprintf("%s: %v", fault.MaskName(in.Name), fault.Advise(fault.Cause(problem))))
		}
	}
	switch {
	case len(causes) > 0:
		return fault.Hint(errors.WithStack(ErrNoTime), strings.Join(causes, "; "))
	case len(s.Inputs) > 0 && s.read > 0 && s.latest == nil:
		return errors.WithStack(ErrUnseen)
	}
	return errors.WithStack(ErrNoTime)
}

// doubts is the frames whose picture is not certain.
type doubts struct {
	first, last, count int64
	most               time.Duration
}

// add takes a frame, and the pictures that it may show.
func (d *doubts) add(frame int64, matches []match) {
	off := time.Duration(0)
	for _, m := range matches {
		if m.stamp.IsSet() && matches[0].stamp.IsSet() {
			off = max(off, m.stamp.Stamp().Sub(matches[0].stamp.Stamp()).Abs())
		}
	}
	d.addBy(frame, off)
}

func (d *doubts) addBy(frame int64, off time.Duration) {
	if d.count == 0 || frame < d.first {
		d.first = frame
	}
	d.count++
	d.last = max(d.last, frame)
	d.most = max(d.most, off)
}

func (d *doubts) warn(warnings warn.Func, mixer string) {
	if d.count == 0 {
		return
	}
	why := "neither FFmpeg nor their pictures tell which frame of an input they are from"
	if mixer != "" {
		why = "the " + mixer + " filter loses track of which picture a frame is made from"
	}
	howFar := ""
	if d.most > 0 {
		howFar = fmt.Sprintf("; each may be off by up to %s", d.most.Round(time.Millisecond))
	}
	warnings.Frames(d.first, d.last-d.first+1).Doubt(d.most).Printf(warning.MatchDoubt,
		"%d frames, from frame %d to %d, are in doubt: %s%s", d.count, d.first, d.last, why, howFar)
}
