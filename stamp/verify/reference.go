package verify

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Origin is what a comparison of pictures has shown of one frame. The zero value says nothing.
type Origin struct {
	// Early and Late are how much earlier and later than the Reference's a stamp may be, and still fit the picture.
	Early, Late time.Duration
	// Spacing is the time to the nearest other frame of the source. No tolerance reaches half way to that.
	Spacing time.Duration
	// Stamp and Elapsed are those of the picture in its source. A copy at another rate or speed leaves its own
	// container's time, and is checked against the source's.
	Stamp   stamp.Stamp
	Elapsed time.Duration
	// IsExempt says that the frame is from no source, and may be. It needs no stamp, and is compared with none.
	IsExempt bool
}

func (c *Checker) checkReference(f *stamped) error {
	if c.options.Reference == nil || !f.Timed {
		return nil
	}
	const requirement = "ST 0604.5-16"
	reading, err := c.options.Reference.Read(f.Frame)
	switch {
	case errors.Is(err, clock.ErrOutside) || errors.Is(err, clock.ErrNoTime):
		if !f.origin.IsExempt && (f.hasStamp || errors.Is(err, clock.ErrOutside)) {
			c.report(ReferenceMismatch, Error, f.Index, requirement, err.Error)
		}
	case err != nil:
		return err
	case f.hasStamp && !f.origin.IsExempt:
		offset := f.stamp.Sub(reading.Stamp)
		if !c.fits(f, offset) {
			c.report(ReferenceMismatch, Error, f.Index, requirement, c.distanceFrom("the source", f, offset))
		}
		f.isPaced = !reading.Stamp.Status.IsDiscontinuous()
	}
	return nil
}

// fits reports whether a frame's stamp may be so far from the Reference's.
func (c *Checker) fits(f *stamped, offset time.Duration) bool {
	o := f.origin
	if c.options.Origin == nil && c.options.Leeway != nil {
		o.Early = c.options.Leeway(f.Index)
		o.Late = o.Early
	}
	tolerance := c.tolerance(&f.Frame)
	if o.Spacing > 0 {
		tolerance = min(tolerance, o.Spacing/2-1)
	}
	return offset >= -o.Early-tolerance && offset <= o.Late+tolerance
}

// stepInSource returns how far the stamps of two frames' pictures gain on the time of the source's container, if the
// second goes on from the first with no cut.
func stepInSource(before, f *stamped) (step time.Duration, isKnown bool) {
	a, b := before.origin, f.origin
	return b.Stamp.Sub(a.Stamp) - (b.Elapsed - a.Elapsed), f.isPaced && a.Stamp.Count != 0 && b.Stamp.Count != 0
}
