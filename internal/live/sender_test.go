package live

import (
	"context"
	"io"
	"slices"
	"testing"
	"testing/synctest"
	"time"
)

// peer keeps each write, and hangs up after so many.
type peer struct {
	writes []string
	most   int
}

func (p *peer) Write(data []byte) (int, error) {
	if len(p.writes) == p.most {
		return 0, io.ErrClosedPipe
	}
	p.writes = append(p.writes, string(data))
	return len(data), nil
}

func (*peer) Close() error { return nil }

func writeAll(t *testing.T, to io.WriteCloser, texts ...string) {
	t.Helper()
	for _, text := range texts {
		if _, err := io.WriteString(to, text); err != nil {
			t.Fatal(err)
		}
		time.Sleep(time.Second)
	}
	if err := to.Close(); err != nil {
		t.Fatal(err)
	}
}

func TestNewReceiverBeginsWithAWholePacket(t *testing.T) {
	for _, c := range []struct {
		isLive  bool
		want    []string
		dropped int64
	}{
		{isLive: false, want: []string{"Cc", "ccDdddEeee"}},
		{isLive: true, want: []string{"DdddEeee"}, dropped: 4},
	} {
		synctest.Test(t, func(t *testing.T) {
			second := &peer{most: 9}
			peers := []*peer{{most: 1}, second}
			dial := func(context.Context) (io.WriteCloser, error) {
				next := peers[0]
				peers = peers[1:]
				return next, nil
			}
			link := &Link{Reconnect: true}
			s, err := newSender(t.Context(), link, dial, c.isLive, 4)
			if err != nil {
				t.Fatal(err)
			}
			writeAll(t, s, "AaaaBb", "bbCc", "ccDdddEeee")
			if !slices.Equal(second.writes, c.want) || link.State().Dropped != c.dropped {
				t.Errorf("live: %t; it got %q; %+v", c.isLive, second.writes, link.State())
			}
		})
	}
}

func TestDatagramsHoldWholePackets(t *testing.T) {
	for _, c := range []struct {
		isPrompt bool
		want     []string
	}{
		{false, []string{"AaBbCcDdEeFfGg", "HhIi"}},
		{true, []string{"AaBb", "CcDdEeFfGgHhIi"}},
	} {
		synctest.Test(t, func(t *testing.T) {
			to := &peer{most: 9}
			writeAll(t, newDatagrams(to, 2, c.isPrompt), "AaB", "b", "CcDdEeFfGgHhIi")
			if !slices.Equal(to.writes, c.want) {
				t.Errorf("prompt: %t; it got %q", c.isPrompt, to.writes)
			}
		})
	}
}
