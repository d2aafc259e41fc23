package live

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/timing"
)

// Pacer holds a file to the speed of its own clock. The zero value is ready.
type Pacer struct {
	zero   time.Time // when that clock read zero
	latest time.Duration
}

// mostLate is the most that is caught up on, since the burst must fit the receiver's buffer.
const mostLate = time.Second

// Wait returns when a time of the file is due. Where that jumps, or the sender has been held up, it goes on from the
// present.
func (p *Pacer) Wait(ctx context.Context, at time.Duration) error {
	step := at - p.latest
	early := time.Until(p.zero.Add(at))
	p.latest = at
	if p.zero.IsZero() || timing.NewLimits(0, true).IsJump(step) || early < -mostLate {
		p.zero = time.Now().Add(-at)
		return nil
	}
	return retry.Sleep(ctx, early)
}
