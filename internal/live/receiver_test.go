package live_test

import (
	"context"
	"io"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// sessions dials one text after another, each of which ends by hanging up. An empty one is a connection that is
// refused. After the last, the sender is there, and silent.
func sessions(texts ...string) live.Dial {
	return func(ctx context.Context) (io.ReadCloser, error) {
		if len(texts) == 0 {
			from, to := io.Pipe()
			context.AfterFunc(ctx, func() { to.CloseWithError(context.Cause(ctx)) })
			return from, nil
		}
		text := texts[0]
		texts = texts[1:]
		if text == "" {
			return nil, errPlanted
		}
		return io.NopCloser(strings.NewReader(text)), nil
	}
}

// transcript returns all that a Receiver gives, with | for an outage and . for a silence, and its end.
func transcript(ctx context.Context, t *testing.T, in live.Input) (text string, end error) {
	t.Helper()
	in.Arrivals = &live.Arrivals{}
	r, err := live.Receive(ctx, in)
	if err != nil {
		t.Fatal(err)
	}
	defer func() { <-r.Close() }()
	for {
		switch data, err := r.Next(); {
		case errors.Is(err, storage.ErrOutage):
			text += "|"
		case err != nil:
			return text, err
		case data == nil:
			text += "."
		default:
			text += string(data)
		}
	}
}

func TestReceiverMarksEachOutageOnce(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
		defer cancel()
		link := &live.Link{Reconnect: true}
		text, end := transcript(ctx, t, live.Input{Dial: sessions("", "ab", "", "", "cd"), Link: link})
		equal(t, "transcript", "ab|cd|.", text)
		equal(t, "state", live.LinkState{Down: true, Reconnections: 1}, link.State())
		if !errors.Is(end, context.DeadlineExceeded) {
			t.Error(end)
		}
	})
}

func TestSilenceEndsAnInputThatDoesNotReconnect(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		in := live.Input{Dial: sessions(), Link: &live.Link{}, Timeouts: live.Timeouts{Silence: time.Minute}}
		if _, end := transcript(t.Context(), t, in); !errors.Is(end, fault.ErrStalled) || !storage.Ended(end) {
			t.Error(end)
		}
	})
}

func TestOnlyALossyInputIsDroppedWhileNobodyTakesIt(t *testing.T) {
	const sent = 20 << 20
	for _, isLossy := range []bool{false, true} {
		synctest.Test(t, func(t *testing.T) {
			link := &live.Link{}
			r, err := live.Receive(t.Context(), live.Input{
				Dial: sessions(strings.Repeat("a", sent)), Traits: live.Traits{Lossy: isLossy},
				Link: link, Arrivals: &live.Arrivals{},
			})
			if err != nil {
				t.Fatal(err)
			}
			defer r.Close()
			synctest.Wait()
			got, err := io.Copy(io.Discard, storage.NewFeedReader(r))
			if dropped := link.State().Dropped; err != nil || got+dropped != sent || (dropped > 0) != isLossy {
				t.Errorf("lossy: %t; %d bytes came and %d were dropped: %v", isLossy, got, dropped, err)
			}
		})
	}
}
