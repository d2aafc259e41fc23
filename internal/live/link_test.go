package live_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/warn"
)

var errPlanted = errors.New("planted")

func equal(t *testing.T, what string, want, got any) {
	t.Helper()
	if diff := cmp.Diff(want, got); diff != "" {
		t.Errorf("%s (-want +got):\n%s", what, diff)
	}
}

func TestLinkBacksOff(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var log string
		began := time.Now()
		link := live.Link{Reconnect: true, Warn: warn.Texts(func(message string) { log += message + "\n" })}
		link.Up()
		link.Down(errPlanted)
		var tries []int64
		equal(t, "error", nil, link.Connect(t.Context(), func() error {
			tries = append(tries, time.Since(began).Milliseconds())
			if len(tries) < 8 {
				return errPlanted
			}
			return nil
		}))
		link.Up()
		equal(t, "tries", []int64{0, 100, 300, 700, 1500, 3100, 5100, 7100}, tries)
		equal(t, "log", "the link is down at 2000-01-01T00:00:00Z (planted); waiting for it to come back\n"+
			"the link is back at 2000-01-01T00:00:07Z, after an outage of 7.1s\n", log)
	})
}
