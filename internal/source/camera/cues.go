package camera

import (
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/dateorder"
)

// Subtitles that are speech may mention a date, and must not be taken for a camera's.
const (
	// maxUndatedForEach is how many cues with no date a camera's may have for each that has one. Reading is given up
	// only at twice as many, because dated ones may yet come.
	maxUndatedForEach = 4
	// maxUndated is how many are read in any case: over four minutes at a cue a second, in which a GPS receiver has a
	// fix.
	maxUndated = 256
)

// cues gathers those of a file or a track.
type cues struct {
	Series
	undated int
}

// take takes a cue, and reports whether more are worth reading.
func (c *cues) take(text string, start, end time.Duration) (bool, error) {
	var date writtenDate
	var day time.Time
	r, resolution, err := readCueWith(text, func(d writtenDate) (_ time.Time, err error) {
		date = d
		day, err = anyDay(d)
		return day, err
	})
	switch {
	case err == nil:
		c.end = max(c.end, end)
		// The time may go with another date in the cue, which begins with the year.
		const dayInAnyZone = 48 * time.Hour
		if r.time.Time().Sub(day).Abs() < dayInAnyZone {
			c.openDates.note(date, day, c.entries.count)
		}
		return true, c.add(entry{r, start}, resolution)
	case !errors.Is(err, errNoDate):
		return false, err
	case strings.TrimSpace(text) != "":
		c.undated++
	}
	return c.undated < maxUndated || c.undated < 2*maxUndatedForEach*c.entries.count, nil
}

// finish follows the last cue. A date in only a few is part of what is said, and tells no frame's time.
func (c *cues) finish(err error) *Series {
	c.Problem = err
	switch {
	case err != nil:
	case c.entries.count == 0:
		c.Problem = errNoDate
	case c.undated > maxUndatedForEach*c.entries.count:
		c.Problem = errors.WithMessagef(errNoDate, "but for %d", c.entries.count)
	}
	c.settleDates(dateorder.Unstated, nil)
	return &c.Series
}
