package sibling

import (
	"sort"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// runSlack is how far apart two renditions may begin or end the same run: a frame of the slowest that is in use.
const runSlack = time.Second

// cursor follows the frames of a rendition through those of a Lead that has some.
type cursor struct {
	lead      *Lead
	rendition *container.Rendition

	hasBegun bool
	latest   clock.Frame
	place
}

// place is where a frame lies among the Lead's.
type place struct {
	number     int           // of its run
	run        run           // that
	at         time.Duration // its time
	frame      int           // the last of the run that is shown no later, or else the run's first
	correction time.Duration // what has been added to its time, because no run has that
	isGuess    bool          // that has been done
	beginsRun  bool
}

// since returns how long after the Lead's frame it is shown.
func (c *cursor) since() time.Duration { return c.at - c.lead.frames[c.frame].at }

// isOnFrame reports whether the two are shown together.
func (c *cursor) isOnFrame() bool { return c.since().Abs() <= container.SameMoment }

// move goes on to the next frame in display order. It may be given the same again.
func (c *cursor) move(f *clock.Frame) {
	if c.hasBegun && f.Index == c.latest.Index && f.PTS == c.latest.PTS {
		return
	}
	own := f.PTS - c.rendition.Offset
	before := c.place
	listed := f.Elapsed + c.rendition.Listed - c.lead.Stream.Rendition.Listed
	switch {
	case (!c.hasBegun || f.Jump) && c.goByPlaylists(own, listed):
	case !c.hasBegun:
		c.begin(own)
	case f.Jump:
		c.jump(own)
	case own+c.correction > c.end(c.number)+container.SameMoment && c.isNextRun(own+c.correction):
		c.number++ // only the Lead was told of a discontinuity
	}
	c.at = own + c.correction
	c.run = c.lead.runs[c.number]
	c.beginsRun = !c.hasBegun || f.Jump || c.number != before.number
	frames := c.lead.frames
	isLater := func(i int) bool { return frames[i].at > c.at+container.SameMoment }
	if c.beginsRun {
		later := sort.Search(c.run.to-c.run.from, func(i int) bool { return isLater(c.run.from + i) })
		c.frame = c.run.from + max(later-1, 0)
	}
	for c.frame+1 < c.run.to && !isLater(c.frame+1) {
		c.frame++
	}
	c.hasBegun = true
	c.latest = *f
}

func (c *cursor) start(number int) time.Duration { return c.lead.frames[c.lead.runs[number].from].at }
func (c *cursor) end(number int) time.Duration   { return c.lead.frames[c.lead.runs[number].to-1].at }

// isNextRun reports whether the next run goes on from the current one, and has come by a time.
func (c *cursor) isNextRun(at time.Duration) bool {
	next := c.number + 1
	return next < len(c.lead.runs) && c.start(next) > c.end(c.number) && at >= c.start(next)-container.SameMoment
}

// find returns the first run from one on that holds a time or, if it must, that begins with it. It is -1 if none does.
func (c *cursor) find(from int, at time.Duration, mustBegin bool) int {
	for number := from; number < len(c.lead.runs); number++ {
		end := c.end(number)
		if mustBegin {
			end = c.start(number)
		}
		if at >= c.start(number)-runSlack && at <= end+runSlack {
			return number
		}
	}
	return -1
}

// goByPlaylists places the first frame of a run by when the playlists show it, counted from the Lead's first frame.
// Several runs may have its PTS, and that tells them apart. It reports false if the PTS and the playlists disagree
// where the Lead has frames: a rendition may then lack some without saying so, and only the PTS can tell.
func (c *cursor) goByPlaylists(own, listed time.Duration) bool {
	outside := func(number int, at time.Duration) time.Duration {
		return max(c.start(number)-at, at-c.end(number), 0)
	}
	agreeing, nearest, isCovered := -1, c.number, false
	var leastMisfit time.Duration
	for number := c.number; number < len(c.lead.runs); number++ {
		due := listed - c.lead.runs[number].shift
		misfit := (own - due).Abs() + outside(number, own)
		if (own-due).Abs() < runSlack && (agreeing < 0 || misfit < leastMisfit) {
			agreeing = number
			leastMisfit = misfit
		}
		if outside(number, due) < outside(nearest, listed-c.lead.runs[nearest].shift) {
			nearest = number
		}
		isCovered = isCovered || (due >= c.start(number)-runSlack/2 && due <= c.end(number))
	}
	switch {
	case agreeing >= 0:
		c.place = place{number: agreeing}
	case !isCovered && !c.rendition.IsKeyFrames:
		c.number = nearest
		c.guess(own, listed-c.lead.runs[nearest].shift)
	default:
		return false
	}
	return true
}

func (c *cursor) begin(own time.Duration) {
	c.number = c.find(0, own, false)
	if c.number >= 0 {
		return
	}
	c.number = 0
	if beginsEarlier := own < c.start(0) && own+c.rendition.Length > c.start(0); !beginsEarlier {
		c.guess(own, c.start(0))
	}
}

// jump finds the run of a frame that follows a jump. That is the current one if only this rendition was told of it.
func (c *cursor) jump(own time.Duration) {
	next := c.number + 1
	goesOn := own+c.correction > c.at && own+c.correction <= c.end(c.number)+container.SameMoment
	number := c.find(next, own, true)
	if number != next && goesOn {
		return
	}
	if number < 0 {
		number = c.find(next, own, false)
	}
	switch {
	case number >= 0:
		c.place = place{number: number}
	case next < len(c.lead.runs):
		c.number = next
		c.guess(own, c.start(next))
	default:
		c.guess(own, c.at+max(c.latest.Duration, container.SameMoment))
	}
}

// guess takes a frame whose own time no run has to be shown at another.
func (c *cursor) guess(own, at time.Duration) {
	c.correction = at - own
	c.isGuess = true
}
