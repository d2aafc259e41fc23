package live

import (
	"context"
	"fmt"
	"io"
	"slices"
	"sync"
	"syscall"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
	"github.com/mispstamp/mispstamp/internal/live/rtsp"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Tries to connect begin at once, and then come at intervals that double. What is sent meanwhile is lost, so those
// stay short.
const (
	firstPause   = 100 * time.Millisecond
	longestPause = 2 * time.Second
)

// errHungUp is why a link is down whose sender has ended the stream.
var errHungUp = errors.New("the sender has hung up")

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
	pause   time.Duration // from one try's beginning to the next
	silence time.Duration // after which it counts as down
	missed  int64         // bytes dropped in this outage
}

// LinkState is how a Link stands.
type LinkState struct {
	Down          bool
	Reconnections int64
	Lost          int64 // packets that the stream's own numbers show to be missing
	Dropped       int64 // bytes that had nowhere to go
}

// Connect tries until it succeeds or ctx ends, or only once unless the link is to be made again.
func (l *Link) Connect(ctx context.Context, connect func() error) error {
	if err := retry.Sleep(ctx, l.Wait()); err != nil {
		return err
	}
	policy := func(failure retry.Failure) (time.Duration, error) {
		return l.Wait(), l.judge(ctx, failure.Err)
	}
	return retry.Do(ctx, policy, func() error {
		l.noteTry()
		return connect()
	})
}

// Try is one turn of [Link.Connect], for a caller that has other work until [Link.Wait] is over. It returns a failure
// only if no other try is to follow.
func (l *Link) Try(ctx context.Context, connect func() error) (connected bool, _ error) {
	l.noteTry()
	if err := connect(); err != nil {
		return false, l.judge(ctx, err)
	}
	return true, nil
}

// Wait returns how long it is until the next try is due.
func (l *Link) Wait() time.Duration {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return time.Until(l.tried.Add(l.pause))
}

func (l *Link) noteTry() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.tried = time.Now()
	l.pause = min(max(2*l.pause, firstPause), longestPause)
}

// judge returns the error to give up with after a failure to connect, or else takes the link for down.
func (l *Link) judge(ctx context.Context, failure error) error {
	l.mutex.Lock()
	wasUp := l.wasUp
	l.mutex.Unlock()
	switch {
	case !l.Reconnect || (!wasUp && isMistake(failure)):
		return failure
	case ctx.Err() != nil:
		return errors.WithStack(context.Cause(ctx))
	}
	l.Down(failure)
	return nil
}

// isMistake reports whether a failure to connect is of the user's making, so that waiting would only hide it.
func isMistake(err error) bool {
	mistakes := []error{
		fault.ErrUsage, fault.ErrUntrusted, rtp.ErrUnsupported, rtsp.ErrDenied, syscall.EADDRINUSE,
		astiav.ErrHttpUnauthorized, astiav.ErrHttpForbidden, astiav.ErrProtocolNotFound, astiav.ErrOptionNotFound,
		astiav.Error(-int(syscall.EINVAL)), astiav.Error(-int(syscall.EADDRINUSE)),
	}
	return slices.ContainsFunc(mistakes, func(mistake error) bool { return errors.Is(err, mistake) })
}

// Interrupted is [Link.Down] for what has ended the reading of a connection.
func (l *Link) Interrupted(end error) {
	if errors.Is(end, io.EOF) {
		end = errHungUp
	}
	l.Down(end)
}

// Restarted says that the sender has begun anew, with no outage that was noticed.
func (l *Link) Restarted() {
	l.Warn.Printf(warning.LinkUp, "the sender has restarted at %s", timeText(time.Now()))
}

// Down begins an outage, unless there is one.
func (l *Link) Down(cause error) {
	if message := l.goDown(cause); message != "" {
		l.Warn.Tell(warning.LinkDown, message)
	}
}

// goDown and goUp return what the user is to be told, or "". That is done without the lock, which a listener may need.
func (l *Link) goDown(cause error) (message string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.state.Down {
		return ""
	}
	now := time.Now()
	if l.wasUp {
		message = fmt.Sprintf("the link is down at %s (%s); waiting for it to come back", timeText(now), cause)
		l.missed = 0
		if now.Sub(l.since) > longestPause { // one that fails again at once goes on backing off
			l.pause = 0
		}
	} else {
		message = fmt.Sprintf("the other end is not there at %s (%s); waiting for it", timeText(now), cause)
	}
	l.state.Down = true
	l.since = now
	if errors.Is(cause, fault.ErrStalled) {
		l.since = now.Add(-l.silence)
	}
	return message
}

// Up ends any outage.
func (l *Link) Up() {
	if message := l.goUp(); message != "" {
		l.Warn.Tell(warning.LinkUp, message)
	}
}

func (l *Link) goUp() (message string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.wasUp && !l.state.Down {
		return ""
	}
	now := time.Now()
	switch {
	case l.wasUp:
		l.state.Reconnections++
		lasted := now.Sub(l.since).Round(time.Second / 10)
		message = fmt.Sprintf("the link is back at %s, after an outage of %s%s", timeText(now), lasted, l.losses())
	case l.state.Down:
		message = fmt.Sprintf("the other end is there at %s%s", timeText(now), l.losses())
	}
	l.state.Down = false
	l.wasUp = true
	l.since = now
	return message
}

func timeText(t time.Time) string { return t.UTC().Format(time.RFC3339) }

func (l *Link) losses() string {
	if l.missed == 0 {
		return ""
	}
	return fmt.Sprintf("; %d bytes were not sent", l.missed)
}

// End is for an output that has no more to send. It is an error if nothing was ever delivered.
func (l *Link) End() error {
	l.mutex.Lock()
	down := l.state.Down
	wasUp := l.wasUp
	losses := l.losses()
	l.mutex.Unlock()
	switch {
	case down && !wasUp:
		return fault.Mark(errors.New("no receiver came, and nothing was delivered"), fault.ErrTransient)
	case down:
		l.Warn.Tell(warning.LinkDown, "the link is still down at the end"+losses)
	}
	return nil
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
	l.state.Dropped += int64(bytes)
	l.missed += int64(bytes)
}
