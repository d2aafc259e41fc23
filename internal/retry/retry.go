// Package retry has the one loop that tries something again. What is worth another try, and when, is a [Policy].
//
// It imports nothing else of this module.
package retry

import (
	"context"
	"time"

	"github.com/pkg/errors"
)

// Failure is a try that has failed.
type Failure struct {
	Err    error
	Tries  int           // that have been made, with this one
	Waited time.Duration // in all the pauses before it
}

// GiveUp returns the error for a failure that would have been worth another try, had there been fewer.
func (f Failure) GiveUp() error { return errors.WithMessagef(f.Err, "after %d tries", f.Tries) }

// Policy returns how long to pause before the next try, or the error to give up with.
type Policy func(Failure) (pause time.Duration, err error)

// Do calls try until it succeeds, the policy gives up, or ctx ends during a pause.
func Do(ctx context.Context, policy Policy, try func() error) error {
	var failure Failure
	for {
		failure.Err = try()
		if failure.Err == nil {
			return nil
		}
		failure.Tries++
		pause, err := policy(failure)
		if err != nil {
			return err
		}
		if err := Sleep(ctx, pause); err != nil {
			return &interruption{cause: err, last: failure.GiveUp()}
		}
		failure.Waited += pause
	}
}

// interruption is the end of a context during a pause.
type interruption struct{ cause, last error }

func (i *interruption) Error() string { return i.cause.Error() }
func (i *interruption) Unwrap() error { return i.cause }

// LastFailure returns what [Do] was going to try again, if err is that its context ended in the pause, and else nil.
func LastFailure(err error) error {
	if i := new(interruption); errors.As(err, &i) {
		return i.last
	}
	return nil
}

// Backoff returns the pause after so many tries, which is first after one, and then doubles.
func Backoff(first time.Duration, tries int) time.Duration {
	const mostDoublings = 16 // far beyond any pause that is waited for, and far from an overflow
	return first << min(tries-1, mostDoublings)
}

// Sleep waits for a time. If ctx ends meanwhile, it returns the cause.
func Sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return nil
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return errors.WithStack(context.Cause(ctx))
	}
}
