package retry_test

import (
	"context"
	"slices"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/retry"
)

var errPlanted = errors.New("planted")

func fourTries(failure retry.Failure) (time.Duration, error) {
	if failure.Tries == 4 {
		return 0, errors.WithMessagef(failure.GiveUp(), "in %s", failure.Waited)
	}
	return retry.Backoff(time.Second, failure.Tries), nil
}

func TestPausesDoubleUntilThePolicyGivesUp(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		began := time.Now()
		var seconds []float64
		err := retry.Do(t.Context(), fourTries, func() error {
			seconds = append(seconds, time.Since(began).Seconds())
			return errPlanted
		})
		if !slices.Equal(seconds, []float64{0, 1, 3, 7}) || err.Error() != "in 7s: after 4 tries: planted" {
			t.Errorf("tries at %v: %v", seconds, err)
		}
	})
}

func TestSuccessEndsTheTries(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		results := []error{errPlanted, nil, errPlanted}
		err := retry.Do(t.Context(), fourTries, func() error {
			next := results[0]
			results = results[1:]
			return next
		})
		if err != nil || len(results) != 1 {
			t.Errorf("%d results are left: %v", len(results), err)
		}
	})
}

func TestEndOfTheContextEndsAPause(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), 2*time.Second)
		defer cancel()
		err := retry.Do(ctx, fourTries, func() error { return errPlanted })
		if !errors.Is(err, context.DeadlineExceeded) {
			t.Error(err)
		}
	})
}

func TestBackoffDoesNotOverflow(t *testing.T) {
	if pause := retry.Backoff(time.Second, 1000); pause < time.Hour {
		t.Error(pause)
	}
}
