package clock

import (
	"math"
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
	followWindow = time.Second
	// followSlack, with followFrames, allows for the delay of reordering, and for bursts.
	followSlack  = 500 * time.Millisecond
	followFrames = 4
	// followFuture is how far ahead of the present a frame must be for there to be no need to wait for the window.
	followFuture = 2 * time.Second
)

// Live returns a clock for a stream whose first frame arrived at first. The status says whether system is locked.
//
// With follow, it starts again from the present when the stream has drifted from it by over half a second, and says
// so with the discontinuity and reverse bits.
func Live(first time.Time, system System, converter stamp.Converter, follow bool) (Clock, error) {
	start, err := converter.FromUTC(stamp.FromTime(first))
	return &liveClock{startClock: startClock{first: start, converter: converter}, system: system, follow: follow}, err
}

type liveClock struct {
	startClock
	system System
	follow bool

	window   time.Time // when the current one began
	leastLag time.Duration
}

func (c *liveClock) Read(f Frame) (Reading, error) {
	now := c.system.Now()
	present, err := c.converter.FromUTC(stamp.FromTime(now))
	if err != nil {
		return Reading{}, err
	}
	lag := present.Sub(c.first.Add(f.Elapsed))
	c.leastLag = min(c.leastLag, lag)
	if c.window.IsZero() || now.Sub(c.window).Abs() >= followWindow || (c.follow && lag < -followFuture) {
		if c.follow && (c.leastLag < -followSlack || c.leastLag > followSlack+followFrames*f.Duration) {
			c.first, f.Jump = c.first.Add(c.leastLag), true
		}
		if c.window, c.leastLag, c.status = now, math.MaxInt64, stamp.Unlocked; c.system.Locked() {
			c.status = stamp.Locked
		}
	}
	return c.startClock.Read(f)
}
