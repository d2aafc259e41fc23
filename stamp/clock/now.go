package clock

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// System is a clock that tells the present.
type System interface {
	Now() time.Time
	// Locked reports whether it is synchronised to a time reference.
	Locked() bool
}

// Kernel is the operating system's clock. Only Linux tells whether it is locked.
type Kernel struct{}

// Now implements [System].
func (Kernel) Now() time.Time { return time.Now() }

// Network and buffers only ever delay a frame, so the least delay over a while tells how the stream's clock stands.
const (
	// followWindow is that while. A longer one would ride out longer congestion, and leave more frames wrong meanwhile.
	followWindow = time.Second
	// followSlack, with followFrames, allows for the delay of reordering, and for bursts.
	followSlack  = 500 * time.Millisecond
	followFrames = 4
	// followFuture is how far ahead of the present a frame must be for there to be no need to wait for the window.
	followFuture = 2 * time.Second
)

// lockInterval is how often the system is asked whether it is locked, which takes a system call.
const lockInterval = time.Second

// drift is the side on which a frame's lag is out of bounds.
type drift uint8

const (
	inBounds drift = iota
	lagging
	leading
)

// Live returns a clock for a stream whose first frame arrived at first. The status says whether system is locked.
//
// With follow, it starts again from the present when the stream has drifted from it by over half a second, and says
// so with the discontinuity and reverse bits.
func Live(first time.Time, system System, converter stamp.Converter, follow bool) (Clock, error) {
	start, err := converter.Resolve(stamp.FromTime(first))
	fromStart := startClock{first: start, converter: converter}
	return &liveClock{startClock: fromStart, system: system, follow: follow}, err
}

type liveClock struct {
	startClock
	system System
	follow bool

	asked time.Time // when the system last said whether it is locked

	// The run of frames that all lag too much, or all too little.
	side               drift
	since              time.Time
	firstLag, leastLag time.Duration
}

func (c *liveClock) Read(f Frame) (Reading, error) {
	now := c.system.Now()
	if c.asked.IsZero() || now.Sub(c.asked).Abs() >= lockInterval {
		c.asked = now
		c.status = stamp.Unlocked
		if c.system.Locked() {
			c.status = stamp.Locked
		}
	}
	if c.follow {
		present, err := c.converter.Resolve(stamp.FromTime(now))
		if err != nil {
			return Reading{}, err
		}
		if c.hasDrifted(now, present.Sub(c.first.Add(f.Elapsed)), f.Duration) {
			c.first = c.first.Add(c.leastLag)
			c.side = inBounds
			f.Jump = true
		}
	}
	return c.startClock.Read(f)
}

// hasDrifted takes a frame's lag behind the present, and reports whether the stream is to be moved by leastLag.
// The window opens with the first frame that is out of bounds, so that a stall does not count towards it.
func (c *liveClock) hasDrifted(now time.Time, lag, duration time.Duration) bool {
	side := inBounds
	if lag > followSlack+followFrames*duration {
		side = lagging
	} else if lag < -followSlack {
		side = leading
	}
	isCatchingUp := side == lagging && lag < c.firstLag-followSlack/2
	if side != c.side || isCatchingUp {
		c.side = side
		c.since = now
		c.firstLag = lag
		c.leastLag = lag
	}
	c.leastLag = min(c.leastLag, lag)
	return side != inBounds && (now.Sub(c.since).Abs() >= followWindow || lag < -followFuture)
}
