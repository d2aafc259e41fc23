package storage

import (
	"context"
	"time"
)

// Pacer holds a file to the speed of its own clock. The zero value is ready.
type Pacer struct {
	zero   time.Time // when that clock read zero
	latest time.Duration
}

// Wait returns when a time of the file is due. Where that jumps, or the sender has been held up, it goes on from the present.
func (p *Pacer) Wait(ctx context.Context, at time.Duration) error {
	const longestStep, mostLate = 10 * time.Second, time.Second
	step, early := at-p.latest, time.Until(p.zero.Add(at))
	if p.latest = at; p.zero.IsZero() || step < 0 || step > longestStep || early < -mostLate {
		p.zero, early = time.Now().Add(-at), 0
	}
	return sleep(ctx, early)
}
