package rtp

import (
	"slices"
	"time"
)

const (
	// maxJitter is how far the time stamps of one clock may be from the times of their arrival. Those of another clock
	// are that near by chance once in 20,000 times.
	maxJitter = time.Second
	// maxSkew is how much later than another one track may arrive. A report or a server that implies more is wrong.
	maxSkew = 10 * time.Second

	// A report that is further than maxOffset from the video's is passed over once, and believed if the next agrees.
	maxOffset = 500 * time.Millisecond
	// maxSlew is how far a report that is nearer may move a track, since reports scatter.
	maxSlew = 5 * time.Millisecond
	// restartGap is the least time from a source's last frame to the first of the next: a frame at 25 a second.
	restartGap = 40 * time.Millisecond
)

// timeline puts all tracks on one line of time, which begins at the first packet of any.
//
// Video keeps to its own clock of RTP, so that no report, whether wrong or from a clock that is being set, can break
// its time. Other tracks begin where the best evidence puts them, and then follow the video by the reports of both.
type timeline struct {
	clocks []*clock
	lead   *clock // the first of video, or else the first
	landed int64  // where the lead came to by its latest jump
	before *clock // the lead of the session before an outage, or nil
}

// Report is a time of day by a sender report.
type Report struct {
	NTP   uint64        // what the report says; zero for no report
	Later time.Duration // how long after that the frame is
}

// placed is a packet on the time line.
type placed struct {
	packet
	track     int
	ticks     int64
	isRestart bool          // its track's time stamps have begun anew
	jump      time.Duration // by which they have jumped, if it is video and nothing shows that to be true
	report    Report        // if it is the first since one
}

func newTimeline(tracks []Track) *timeline {
	t := &timeline{}
	for _, track := range tracks {
		c := &clock{rate: track.Rate, isVideo: track.Media == Video, isAudio: track.Media == Audio}
		t.clocks = append(t.clocks, c)
	}
	t.lead = t.clocks[max(slices.IndexFunc(t.clocks, func(c *clock) bool { return c.isVideo }), 0)]
	return t
}

func (t *timeline) goOnFrom(earlier *timeline) {
	t.before = earlier.before
	if earlier.lead.hasBegun {
		t.before = earlier.lead
	}
}

// place takes the next packet of a track.
func (t *timeline) place(track int, p packet) placed {
	c := t.clocks[track]
	result := placed{packet: p, track: track, isRestart: c.hasBegun && hasRestarted(c, &p)}
	if result.isRestart {
		t.forget(c)
	}
	step := c.stepTo(&p)
	if ntp := p.recordingTime(); ntp != 0 {
		c.recorded = &report{ntp: ntp, timestamp: p.Timestamp}
	}
	isReported := acceptReport(c, &p, result.isRestart)
	if isReported {
		result.report = Report{NTP: c.report.ntp, Later: c.between(c.report.timestamp, p.Timestamp)}
	}
	hasJumped := durationOf(step, c.rate).Abs() > maxSkew &&
		(durationOf(step, c.rate)-p.arrived.Sub(c.arrived)).Abs() > maxSkew
	switch follows := c != t.lead && t.lead.hasBegun; {
	case result.isRestart || !c.hasBegun:
		t.begin(c, &p)
	case follows && step != 0 && (hasJumped || t.isLeftBehind(c)):
		t.rejoin(c, &p, step)
	case hasJumped:
		t.jump(c, &p, step)
		if c.recorded == nil {
			result.jump = durationOf(step, c.rate)
		}
	default:
		if follows && !c.isVideo && (isReported || !c.isAligned) {
			t.align(c, &p)
		}
		c.follow(&p, step)
	}
	result.ticks = c.ticks
	return result
}

// jump lets the time of a track jump, as at a pause in a recording. The others must then keep up with it.
func (t *timeline) jump(jumped *clock, p *packet, step int64) {
	jumped.set(p, jumped.ticks+step)
	t.landed = jumped.ticks
	for _, c := range t.clocks {
		c.mustRejoin = c != jumped && c.hasBegun
	}
}

// isLeftBehind reports whether a track has not jumped as the lead has, although it has had time to.
func (t *timeline) isLeftBehind(c *clock) bool {
	return c.mustRejoin && durationOf(t.lead.ticks-t.landed, t.lead.rate) > maxJitter
}

// rejoin places a packet after a jump of its own track or of the lead. Both may jump alike, one a little sooner, and
// then its own clock holds again once the second has. Until then, or if they do not, it is moved to stay beside that.
func (t *timeline) rejoin(c *clock, p *packet, step int64) {
	expected := t.lead.expectedAt(p.arrived)
	isBeside := func(ticks int64) bool { return (durationOf(ticks, c.rate) - expected).Abs() <= maxSkew }
	own := c.ticks + step - c.moved
	ticks := own
	if _, isRecorded := c.byRecording(p.Timestamp, t.lead); !isBeside(own) && !isRecorded {
		ticks = ticksOf(locate(c, p.Timestamp, []*clock{t.lead}, expected), c.rate)
	}
	c.moved = ticks - own
	c.mustRejoin = false
	c.set(p, ticks)
}

// hasRestarted reports whether a packet's time stamp is of another clock than the one before it. A sender may change
// its SSRC and keep its clock (RFC 3550, 8.2).
func hasRestarted(c *clock, p *packet) bool {
	return p.isNewSource && (c.timeOf(p.Timestamp)-c.expectedAt(p.arrived)).Abs() > maxJitter
}

// forget follows a restart.
func (t *timeline) forget(restarted *clock) {
	restarted.restarts++
	restarted.origin = nil
	restarted.report = nil
	restarted.recorded = nil
	restarted.correction = 0
	restarted.moved = 0
	for _, c := range t.clocks {
		if c == restarted || restarted == t.lead {
			c.isAligned = false
		}
	}
}

// acceptReport reports whether a track has a new one that is of a packet's clock. That cannot be told by the SSRC
// alone: some cameras have another in their reports, and some keep theirs through a restart.
func acceptReport(c *clock, p *packet, isRestart bool) bool {
	r := c.unchecked
	if r == nil {
		return false
	}
	isNear := c.between(r.timestamp, p.Timestamp).Abs() <= maxSkew
	if !isNear && (isRestart || r.source != p.SSRC) {
		if isRestart {
			c.unchecked = nil
		}
		return false
	}
	c.report = r
	c.unchecked = nil
	return true
}

// begin places the first packet of a source.
func (t *timeline) begin(c *clock, p *packet) {
	others := slices.DeleteFunc(slices.Concat([]*clock{t.lead}, t.clocks), func(o *clock) bool { return !o.hasBegun })
	if len(others) == 0 {
		c.set(p, ticksOf(t.startAt(p.arrived), c.rate))
		return
	}
	expected := others[0].expectedAt(p.arrived)
	if c.restarts > t.lead.restarts { // the lead is about to, and will then leave a gap
		expected = max(expected, durationOf(t.lead.greatest, t.lead.rate)+restartGap)
	}
	others = slices.DeleteFunc(others, func(o *clock) bool { return o == c })
	ticks := ticksOf(locate(c, p.Timestamp, others, expected), c.rate)
	if c.hasBegun {
		ticks = max(ticks, c.greatest+ticksOf(restartGap, c.rate))
	}
	c.set(p, ticks)
}

// startAt returns the place of the very first packet.
func (t *timeline) startAt(arrived time.Time) time.Duration {
	if t.before == nil {
		return 0
	}
	return max(t.before.expectedAt(arrived), durationOf(t.before.greatest, t.before.rate)+restartGap)
}

// locate returns the place of a time stamp by the best that relates its clock to another, or else the expected one.
func locate(c *clock, timestamp uint32, others []*clock, expected time.Duration) time.Duration {
	for _, relate := range []func(uint32, *clock) (time.Duration, bool){c.byRecording, c.byReports, c.byOrigins} {
		for _, other := range others {
			if at, ok := relate(timestamp, other); ok && (at-expected).Abs() <= maxSkew {
				return at
			}
		}
	}
	for _, other := range others { // KLV is often stamped by the video's own clock
		if at := other.timeOf(timestamp); other.rate == c.rate && (at-expected).Abs() <= maxJitter {
			return at
		}
	}
	return expected
}

// align works out how far a track must move to agree with the video's reports. A recorder's tell only when it plays, so
// there the time of recording is taken, once.
func (t *timeline) align(c *clock, p *packet) {
	at, ok := c.byRecording(p.Timestamp, t.lead)
	if !ok {
		at, ok = c.byReports(p.Timestamp, t.lead)
	} else if c.isAligned {
		return
	}
	if !ok || (at-t.lead.expectedAt(p.arrived)).Abs() > maxSkew {
		return
	}
	off := at - c.timeOf(p.Timestamp) - durationOf(c.correction, c.rate)
	isFar := off.Abs() > maxOffset
	switch {
	case !c.isAligned || (isFar && c.wasFar):
		isFar = false
	case isFar:
		off = 0
	default:
		off = min(max(off, -maxSlew), maxSlew)
	}
	c.correction += ticksOf(off, c.rate)
	c.isAligned = true
	c.wasFar = isFar
}
