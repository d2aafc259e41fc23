package live

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/internal/retry"
)

// Pacer holds a file to the speed of its own clock. The zero value is ready.
type Pacer struct {
	zero   time.Time // when that clock read zero
	latest time.Duration
}

const (
	// longestStep is the most that the clock may go on at once. More is a jump, and nobody wants to wait it out.
	longestStep = 10 * time.Second
	// mostLate is the most that is caught up on, since the burst must fit the receiver's buffer.
	mostLate = time.Second
)

// Wait returns when a time of the file is due. Where that jumps, or the sender has been held up, it goes on from the
// present.
func (p *Pacer) Wait(ctx context.Context, at time.Duration) error {
	step := at - p.latest
	early := time.Until(p.zero.Add(at))
	p.latest = at
	if p.zero.IsZero() || step < 0 || step > longestStep || early < -mostLate {
		p.zero = time.Now().Add(-at)
		return nil
	}
	return retry.Sleep(ctx, early)
}
