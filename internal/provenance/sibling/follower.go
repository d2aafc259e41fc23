package sibling

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// follower is the clock of a rendition that takes the Lead's stamps.
//
// A frame that is shown with one of the Lead's gets its stamp, with the flags of any that it passes over. One that lies
// between two gets a time between theirs. Any other counts on from the nearest.
type follower struct {
	cursor
	warn    warn.Func
	flagged int // the Lead's frames before this one have had their flags passed on
	given   stamp.Stamp

	far struct { // the frames that are far from any of the Lead's
		first, count int64
		distance     time.Duration
	}
}

// Follow returns the clock that gives a rendition's frames the Lead's stamps.
func (l *Lead) Follow(rendition *container.Rendition, warnings warn.Func) clock.Clock {
	return &follower{cursor: cursor{lead: l, rendition: rendition}, warn: warnings}
}

func (c *follower) Read(f clock.Frame) (clock.Reading, error) {
	switch {
	case !f.Timed:
		return clock.Reading{}, errors.WithStack(track.ErrNoRate)
	case len(c.lead.frames) == 0:
		return clock.Reading{}, errors.WithStack(clock.ErrNoTime)
	}
	isFirst := !c.hasBegun
	c.move(&f)
	if isFirst {
		c.flagged = c.frame
	}
	own := c.lead.frames[c.frame].stamp
	if !own.IsSet() {
		return clock.Reading{}, errors.WithStack(clock.ErrNoTime)
	}
	s, err := own.Stamp().Add(c.later(f.Index))
	if err == nil && !isFirst && s.Count == c.given.Count { // two of its frames are within a moment of one
		s, err = s.Add(s.Unit.Duration())
	}
	// Where both jump and no frame is passed over, the Lead's stamp says whether the time has.
	jumps := f.Jump && (c.frame != c.run.from || s.Sub(c.given) > f.Duration*3/2)
	s.Status = c.flag(s.Status.Steady(), jumps)
	c.given = s
	return clock.Reading{Stamp: s}, err
}

// later returns how long after the Lead's frame the current one was taken.
func (c *follower) later(index int64) time.Duration {
	since := c.since()
	distance := since.Abs()
	later := since
	if c.isOnFrame() {
		later = 0
	} else if step, runsOn := c.lead.stepAfter(c.frame, c.run); runsOn && since > 0 {
		shown := c.lead.frames[c.frame+1].at - c.lead.frames[c.frame].at
		later = time.Duration(float64(step) * float64(since) / float64(shown))
		distance = min(since, shown-since)
	}
	if distance > runSlack || c.isGuess {
		if c.far.count == 0 {
			c.far.first = index
		}
		c.far.count++
		c.far.distance = max(c.far.distance, distance, c.correction.Abs())
	}
	return later
}

// flag adds to a status the flags of the Lead's frames up to the current one, and that of the rendition's own jump.
func (c *follower) flag(status stamp.Status, jumps bool) stamp.Status {
	var passed stamp.Status
	for ; c.flagged <= c.frame; c.flagged++ {
		passed |= provenance.JumpFlags(c.lead.frames[c.flagged].stamp.Status())
	}
	switch {
	case passed.IsReverse():
		return status.Reversed()
	case passed.IsDiscontinuous() || jumps:
		return status.Jumped()
	}
	return status
}

// End implements [clock.Indexed].
func (c *follower) End(int64) error {
	if c.far.count > 0 {
		c.warn.Frames(c.far.first, c.far.count).Doubt(c.far.distance).Printf(warning.Holdover,
			"%d frames, from frame %d on, are shown when stream %d has none, and their times are counted on from "+
				"its nearest; to give them times of their own, stamp this rendition by itself with --stream",
			c.far.count, c.far.first, c.lead.Stream.Index)
	}
	return nil
}
