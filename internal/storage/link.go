package storage

import (
	"cmp"
	"context"
	"fmt"
	"net/url"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// ErrOutage is what a live input gives, once, where its link was down. Reading goes on after it.
var ErrOutage = errors.New("the link was down")

// Tries to connect begin at once, and then at intervals that double. What is sent meanwhile is lost, so they stay short.
const firstPause, longestPause = 100 * time.Millisecond, 2 * time.Second

// Link is how the connection of an input or an output is kept up, and how it stands. It is safe for concurrent use,
// and the zero value is one that is not made again.
type Link struct {
	Reconnect bool
	Warn      warn.Func // it is told of each outage, on any goroutine

	mutex   sync.Mutex
	state   LinkState
	wasUp   bool
	since   time.Time // it has been up, or down
	tried   time.Time
	pause   time.Duration
	silence time.Duration // after which an input counts as down
	missed  int64         // bytes dropped in this outage
}

// LinkState is how a Link stands.
type LinkState struct {
	Down          bool
	Reconnections int64
	Lost          int64 // packets that the stream's own numbers show to be missing
	Dropped       int64 // bytes that had nowhere to go
}

// IsLink reports whether a name is that of a live protocol, whose other end may come and go.
func IsLink(name string) bool {
	return slices.Contains(byteSchemes, Scheme(name)) || slices.Contains(sessionSchemes, Scheme(name)) || IsSDP(name)
}

// IsSDP reports whether a name is that of a file which describes a session of RTP (RFC 8866), and so stands for that.
func IsSDP(name string) bool {
	return !IsURL(Path(name)) && !IsObject(name) && strings.EqualFold(filepath.Ext(name), ".sdp")
}

// isConnectionless reports whether a URL has no other end that could hang up.
func isConnectionless(name string) bool {
	return slices.Contains([]string{"udp", "udplite", "rtp", "srtp"}, Scheme(name)) || IsSDP(name)
}

// listens reports whether opening a URL waits for the other end to call or to send.
func listens(name string, options shim.Options) bool {
	_, text, _ := strings.Cut(name, "?")
	query, _ := url.ParseQuery(text) // FFmpeg says what is wrong with it
	has := func(key, value string) bool { return strings.Contains(cmp.Or(options[key], query.Get(key)), value) }
	return isConnectionless(name) || has("mode", "listener") || has("rtsp_flags", "listen") ||
		((query.Has("listen") || options["listen"] != "") && !has("listen", "0"))
}

// State returns how the link stands.
func (l *Link) State() LinkState {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return l.state
}

// Lose counts packets that did not arrive.
func (l *Link) Lose(packets int64) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.state.Lost += packets
}

// Drop counts bytes that had nowhere to go.
func (l *Link) Drop(bytes int) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.state.Dropped, l.missed = l.state.Dropped+int64(bytes), l.missed+int64(bytes)
}

func (l *Link) warn(code warning.Code, message string) {
	if message != "" {
		l.Warn.Tell(code, message)
	}
}

// Down begins an outage, unless there is one.
func (l *Link) Down(cause error) { l.warn(warning.LinkDown, l.turn(true, cause)) }

// Up ends any outage.
func (l *Link) Up() { l.warn(warning.LinkUp, l.turn(false, nil)) }

func (l *Link) turn(down bool, cause error) (message string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if down == l.state.Down && (down || l.wasUp) {
		return ""
	}
	now := time.Now()
	at, lasted := now.UTC().Format(time.RFC3339), now.Sub(l.since)
	switch {
	case down && !l.wasUp:
		message = fmt.Sprintf("the other end is not there at %s (%s); waiting for it", at, cause)
	case down:
		message = fmt.Sprintf("the link is down at %s (%s); waiting for it to come back", at, cause)
		if l.missed = 0; lasted > longestPause {
			l.pause = 0
		}
	case l.wasUp:
		l.state.Reconnections++
		message = fmt.Sprintf("the link is back at %s, after an outage of %s%s", at, lasted.Round(time.Second/10), l.losses())
	case l.state.Down:
		message = fmt.Sprintf("the other end is there at %s%s", at, l.losses())
	}
	l.state.Down, l.wasUp, l.since = down, l.wasUp || !down, now
	if errors.Is(cause, fault.ErrStalled) {
		l.since = now.Add(-l.silence)
	}
	return message
}

func (l *Link) losses() string {
	if l.missed == 0 {
		return ""
	}
	return fmt.Sprintf("; %d bytes were not sent", l.missed)
}

// End is for an output that has no more to send. It is an error if nothing was ever delivered.
func (l *Link) End() error {
	l.mutex.Lock()
	down, wasUp, losses := l.state.Down, l.wasUp, l.losses()
	l.mutex.Unlock()
	if down && !wasUp {
		return fault.Mark(errors.New("no receiver came, and nothing was delivered"), fault.ErrTransient)
	} else if down {
		l.warn(warning.LinkDown, "the link is still down at the end"+losses)
	}
	return nil
}

// Wait returns how long it is until the next try is due.
func (l *Link) Wait() time.Duration {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return time.Until(l.tried.Add(l.pause))
}

// Try connects once. It returns a failure only if no other try is to follow, and else takes the link for down.
func (l *Link) Try(ctx context.Context, connect func() error) (connected bool, _ error) {
	l.mutex.Lock()
	l.tried, l.pause = time.Now(), min(max(2*l.pause, firstPause), longestPause)
	wasUp := l.wasUp
	l.mutex.Unlock()
	switch err := connect(); {
	case err == nil || !l.Reconnect || (!wasUp && isMistake(err)):
		return err == nil, err
	case ctx.Err() != nil:
		return false, errors.WithStack(context.Cause(ctx))
	default:
		l.Down(err)
		return false, nil
	}
}

// Connect tries until it succeeds or ctx ends, or only once unless the link is to be made again.
func (l *Link) Connect(ctx context.Context, connect func() error) error {
	for {
		if err := sleep(ctx, l.Wait()); err != nil {
			return err
		}
		if connected, err := l.Try(ctx, connect); connected || err != nil {
			return err
		}
	}
}

// isMistake reports whether a failure to connect is of the user's making, so that waiting would only hide it.
func isMistake(err error) bool {
	return slices.ContainsFunc([]error{
		fault.ErrUsage, fault.ErrUntrusted, astiav.ErrHttpUnauthorized, astiav.ErrHttpForbidden, astiav.ErrProtocolNotFound,
		astiav.ErrOptionNotFound, astiav.Error(-int(syscall.EINVAL)), astiav.Error(-int(syscall.EADDRINUSE)),
	}, func(mistake error) bool { return errors.Is(err, mistake) })
}

func sleep(ctx context.Context, d time.Duration) error {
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
