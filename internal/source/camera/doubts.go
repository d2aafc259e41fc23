package camera

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/source/doubt"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// How far the cues of a SubRip file may miss the length of their video.
const (
	// A camera may write no cue for its last second or two.
	maxCuesShort = 2 * time.Second
	// It may write one or two more than it has frames for, which at a cue for each frame is less than this.
	maxCuesLong = time.Second / 4
	// The cues may be timed by another clock than the frames, so either may also be one part in so many of the length.
	cueDrift = 100
)

// Doubts returns what was not taken at its word so far. If it is final, no more frames will come.
func (c *Clock) Doubts(final bool) []doubt.Doubt {
	if c.fitted == nil {
		return nil
	}
	all := doubt.Of(c.fitted.Doubts())
	add := func(code warning.Code, kind clock.DoubtKind, message string) {
		if message != "" {
			all = append(all, doubt.Doubt{
				Code:  code,
				Doubt: clock.Doubt{Kind: kind, Count: 1, Last: -1, Message: message},
			})
		}
	}
	if c.unset > 0 {
		add(warning.RecordRejected, clock.NoDate,
			fmt.Sprintf("%ss rejected, because the clock had not been set: %d", c.options.Name, c.unset))
	}
	if c.first != nil {
		add(warning.ZoneAssumed, clock.Distant, c.first.doubt(c.Zone))
	}
	add(warning.ZoneAssumed, clock.Distant, c.zoneDoubt)
	if c.isPlayback {
		add(warning.RecordMisplaced, clock.Distant, "the sender says that it is an ONVIF recorder, so its reports may "+
			"have the time of playing and not of recording; if this is no live view, give the time with --start")
	}
	if j := c.joins; j != nil && j.start.steps {
		add(warning.ClockStep, clock.Distant, "the camera's clock does not run on from the chapter before "+
			"to the next with records, and the stamps follow it")
	}
	for _, caveat := range c.caveats {
		add(caveat.code, clock.Unplaced, caveat.message)
	}
	if (c.Kind == SubRip || c.Kind == SubStation) && final && c.entries.count > 0 {
		add(warning.OffsetAssumed, clock.Unplaced, c.doubtOfCoverage())
	}
	return all
}

// doubtOfCoverage says so if the cues of a file are not as long as the video, and else returns "".
func (c *Clock) doubtOfCoverage() string {
	video := c.latest.Elapsed + c.latest.Duration
	cues := c.end - c.Offset
	oneCue := c.end / time.Duration(max(c.entries.count, 1))
	switch {
	case cues > video+max(2*oneCue, maxCuesLong, video/cueDrift) && c.Offset == 0:
		return fmt.Sprintf("the cues cover %.1f s and the video %.1f s, and both are taken to begin together; "+
			"if the video was cut from a longer one, name that with --from-camera=FILE, "+
			"or give --from-camera=%s and --offset", cues.Seconds(), video.Seconds(), c.File)
	case cues < 0:
		return fmt.Sprintf("with an offset of %s, the cues end before the video begins; "+
			"the stamps only go on from the last", c.Offset)
	case cues < video-max(maxCuesShort, video/cueDrift):
		return fmt.Sprintf("the cues end after %.1f s of the video's %.1f s, "+
			"and the container's time goes on from there", cues.Seconds(), video.Seconds())
	}
	return ""
}
