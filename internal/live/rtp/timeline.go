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
	isRestart bool   // its track's time stamps have begun anew
	report    Report // if it is the first since one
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

// place takes the next packet of a track.
func (t *timeline) place(track int, p packet) placed {
	c := t.clocks[track]
	result := placed{packet: p, track: track, isRestart: c.hasBegun && hasRestarted(c, &p)}
	if result.isRestart {
		t.forget(c)
	}
	isFirst := result.isRestart || !c.hasBegun
	isReported := acceptReport(c, &p, result.isRestart)
	if isReported {
		result.report = Report{NTP: c.report.ntp, Later: c.between(c.report.timestamp, p.Timestamp)}
	}
	if isFirst {
		t.begin(c, &p)
	} else {
		if isReported || !c.isAligned {
			t.align(c, &p)
		}
		c.follow(&p)
	}
	result.ticks = c.ticks
	return result
}

// hasRestarted reports whether a packet's time stamp is of another clock than the one before it. A sender may change
// its SSRC and keep its clock (RFC 3550, 8.2).
func hasRestarted(c *clock, p *packet) bool {
	return p.isNewSource && (c.timeOf(p.Timestamp)-c.expectedAt(p.arrived)).Abs() > maxJitter
}

// forget follows a restart.
func (t *timeline) forget(restarted *clock) {
	restarted.origin = nil
	restarted.report = nil
	restarted.correction = 0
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
		c.set(p, 0)
		return
	}
	expected := others[0].expectedAt(p.arrived)
	others = slices.DeleteFunc(others, func(o *clock) bool { return o == c })
	ticks := ticksOf(locate(c, p.Timestamp, others, expected), c.rate)
	if c.hasBegun {
		ticks = max(ticks, c.greatest+ticksOf(restartGap, c.rate))
	}
	c.set(p, ticks)
}

// locate returns the place of a time stamp by the best that relates its clock to another, or else the expected one.
func locate(c *clock, timestamp uint32, others []*clock, expected time.Duration) time.Duration {
	for _, relate := range []func(uint32, *clock) (time.Duration, bool){c.byReports, c.byOrigins} {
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

// align works out how far a track must move to agree with the video's reports.
func (t *timeline) align(c *clock, p *packet) {
	if c.isVideo || c == t.lead || !t.lead.hasBegun {
		return
	}
	at, ok := c.byReports(p.Timestamp, t.lead)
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
