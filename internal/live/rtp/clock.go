package rtp

import "time"

// durationOf returns how long some ticks of a clock last.
func durationOf(ticks, rate int64) time.Duration {
	return time.Duration(ticks/rate)*time.Second + time.Duration(ticks%rate)*time.Second/time.Duration(rate)
}

// ticksOf returns the nearest number of them to a duration.
func ticksOf(d time.Duration, rate int64) int64 {
	part := (d % time.Second * time.Duration(rate)).Round(time.Second)
	return int64(d/time.Second)*rate + int64(part/time.Second)
}

// ntpBetween returns how long after one NTP time another is.
func ntpBetween(from, to uint64) time.Duration { return durationOf(int64(to-from), 1<<32) }

// clock is how the time stamps of one track lie on the session's time line.
type clock struct {
	rate    int64
	isVideo bool
	isAudio bool

	hasBegun  bool
	restarts  int
	timestamp uint32    // of the latest packet
	ticks     int64     // its place on the time line
	greatest  int64     // place so far
	arrived   time.Time // of the first packet with that time stamp

	origin    *uint32 // the time stamp at which playing began, if the server has told
	unchecked *report // the latest, until a packet shows that it is of the same source
	report    *report
	recorded  *report // by the latest packet that said when it was recorded

	isAligned  bool  // with the video, by reports
	wasFar     bool  // its latest report was far from the video's
	correction int64 // what is yet to be added to its ticks
	mustRejoin bool  // the video's time has jumped
	moved      int64 // by how much it was moved to stay with that
}

// between returns how long after one time stamp another is.
func (c *clock) between(from, to uint32) time.Duration {
	return durationOf(int64(int32(to-from)), c.rate)
}

// timeOf returns the place of a time stamp that is near the latest.
func (c *clock) timeOf(timestamp uint32) time.Duration {
	return durationOf(c.ticks+int64(int32(timestamp-c.timestamp)), c.rate)
}

// expectedAt returns the place of a packet that arrives at some time, and has taken as long as the latest.
func (c *clock) expectedAt(arrived time.Time) time.Duration {
	return durationOf(c.ticks, c.rate) + arrived.Sub(c.arrived)
}

// byReports returns the place of a time stamp at which the wall clocks of two tracks agree.
func (c *clock) byReports(timestamp uint32, other *clock) (time.Duration, bool) {
	return c.byWallClock(timestamp, c.report, other, other.report)
}

// byRecording is byReports for the times at which they were recorded.
func (c *clock) byRecording(timestamp uint32, other *clock) (time.Duration, bool) {
	return c.byWallClock(timestamp, c.recorded, other, other.recorded)
}

func (c *clock) byWallClock(timestamp uint32, own *report, other *clock, others *report) (time.Duration, bool) {
	if own == nil || others == nil {
		return 0, false
	}
	return other.timeOf(others.timestamp) + ntpBetween(others.ntp, own.ntp) + c.between(own.timestamp, timestamp), true
}

// byOrigins returns the one at which they have begun to play together (RFC 2326, 12.33).
func (c *clock) byOrigins(timestamp uint32, other *clock) (time.Duration, bool) {
	if c.origin == nil || other.origin == nil {
		return 0, false
	}
	return other.timeOf(*other.origin) + c.between(*c.origin, timestamp), true
}

// stepTo returns how many ticks after the latest a packet of the same source is. Time stamps wrap, and only the time of
// recording can tell how often they have in a night's pause.
func (c *clock) stepTo(p *packet) int64 {
	step := int64(int32(p.Timestamp - c.timestamp))
	if ntp := p.recordingTime(); ntp != 0 && c.recorded != nil {
		passed := ticksOf(ntpBetween(c.recorded.ntp, ntp)-c.between(c.recorded.timestamp, c.timestamp), c.rate)
		nearest := passed + int64(int32(step-passed))
		if durationOf(nearest-passed, c.rate).Abs() <= maxSkew {
			return nearest
		}
	}
	return step
}

// follow moves on by a step. Audio is corrected backwards by less than that, so that its time never goes back.
func (c *clock) follow(p *packet, step int64) {
	if step == 0 {
		return
	}
	applied := c.correction
	if c.isAudio {
		applied = max(applied, -max(step, 0)/2)
	}
	c.correction -= applied
	c.set(p, c.ticks+step+applied)
}

// set gives a packet its place.
func (c *clock) set(p *packet, ticks int64) {
	if !c.hasBegun || ticks > c.greatest {
		c.greatest = ticks
	}
	c.hasBegun = true
	c.timestamp = p.Timestamp
	c.ticks = ticks
	c.arrived = p.arrived
}
