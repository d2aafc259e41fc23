package live_test

import (
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/go-cmp/cmp"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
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

func TestMistakeIsNotWaitedOutUnlessTheLinkHasWorked(t *testing.T) {
	link := live.Link{Reconnect: true}
	mistake := func() error { return fault.Usage(errPlanted) }
	if err := link.Connect(t.Context(), mistake); !errors.Is(err, errPlanted) {
		t.Error(err)
	}
	link.Up()
	if connected, err := link.Try(t.Context(), mistake); connected || err != nil || !link.State().Down {
		t.Errorf("%t, %v, %+v", connected, err, link.State())
	}
}

func TestOutputThatNobodyReceivedHasFailed(t *testing.T) {
	link := live.Link{Reconnect: true}
	link.Down(errPlanted)
	if err := link.End(); !errors.Is(err, fault.ErrTransient) {
		t.Error(err)
	}
}

func TestTimeoutsFollowTheProtocol(t *testing.T) {
	for name, want := range map[string]live.Timeouts{
		"udp://127.0.0.1:1":               {Silence: 2 * time.Second},
		"camera.sdp":                      {Silence: 2 * time.Second},
		"tcp://127.0.0.1:1":               {Silence: 5 * time.Second, Connect: 5 * time.Second},
		"tcp://127.0.0.1:1?listen":        {Silence: 5 * time.Second},
		"srt://127.0.0.1:1?mode=listener": {Silence: 5 * time.Second},
	} {
		equal(t, name, want, (&live.Link{Reconnect: true}).SetTimeout(0, name, nil))
		equal(t, name, live.Timeouts{}, (&live.Link{}).SetTimeout(0, name, nil))
	}
}
