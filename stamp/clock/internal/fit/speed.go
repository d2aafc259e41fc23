package fit

import (
	"math"
	"time"
)

// This file lets a trend follow records that run at another speed than the video, as in a time lapse or where a camera
// halves its rate and its container does not say so. Such a speed is seldom steady.

const (
	// maxSpeedRatio is by how much such a speed may change from one record to the next with no consensus. GoPro's
	// automatic time lapse moves in smaller steps.
	maxSpeedRatio = 2
	// A trend's slope is measured over at least leastBaseline, so that jitter is small beside it, and at most
	// longestBaseline, so that it is recent.
	leastBaseline   = time.Second
	longestBaseline = 5 * time.Second
)

func isAnotherSpeed(slope float64) bool { return math.Abs(slope-1) > minSpeedChange }

// slopeFrom returns that of the line from an earlier record.
func (r *Record) slopeFrom(earlier *Record) float64 {
	return float64(r.since(earlier)) / float64(r.Elapsed-earlier.Elapsed)
}

// variesSpeed reports whether a record lies where it would if a line through an earlier one, which is at another speed
// than the video's, had become somewhat faster or slower. A clock at the video's own speed has no such freedom.
func (r *Record) variesSpeed(earlier *Record, slope float64) bool {
	if !isAnotherSpeed(slope) || r.Elapsed <= earlier.Elapsed {
		return false
	}
	own := r.slopeFrom(earlier)
	isAlike := isAnotherSpeed(own) && (own > 1) == (slope > 1)
	return isAlike && own <= slope*maxSpeedRatio && own >= slope/maxSpeedRatio
}

// bendsTo reports whether a record that begins a line of another slope continues the trend all the same: the two lines
// meet between it and the latest inlier. The speed has then changed, and the clock has not stepped.
func (t *trend) bendsTo(r *Record) bool {
	if math.Abs(r.slope/t.last.slope-1) <= maxDrift || r.since(&t.last) <= 0 {
		return false
	}
	tolerance := t.tolerance(r, &t.last)
	slower, faster := min(r.slope, t.last.slope), max(r.slope, t.last.slope)
	isBetween := r.Residual(&t.last, slower) >= -tolerance && r.Residual(&t.last, faster) <= tolerance
	return isBetween || r.variesSpeed(&t.last, r.slope)
}

// followSpeed gives a new inlier the slope that the run has lately had, if the old one no longer explains it.
func (t *trend) followSpeed(r *Record) {
	baseline := r.Elapsed - t.anchor.Elapsed
	tolerance := t.tolerance(r, &t.anchor)
	switch {
	case baseline < leastBaseline:
		return
	case r.Residual(&t.anchor, r.slope).Abs() <= tolerance:
		if baseline < longestBaseline {
			return
		}
	case r.Residual(&t.anchor, 1).Abs() <= tolerance:
		r.slope = 1
	default:
		r.slope = min(r.slopeFrom(&t.anchor), maxSlope)
	}
	t.anchor = *r
}

// noteSpeed logs the frames between the latest inlier and an exact record whose speed is another than the trend's. The
// frames lie on the straight line between the two, and the truth may be a quarter of the difference away from that.
func (f *filter) noteSpeed(r *Record) {
	t := &f.trend
	if t.smoothed { // the smoother tells of all frames that it gives another speed
		return
	}
	speed := r.slope
	if !isAnotherSpeed(speed) {
		speed = t.last.slope
	}
	size := t.residual(r).Abs()
	f.log.NoteSpeed(t.last.Frame, speed, size)
	f.log.NoteSpeed(r.Frame, speed, size)
}
