package live

import (
	"time"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

// These trade false alarms on a slow or bursty link against how long an outage goes unnoticed.
const (
	// Silence is how long a live input is quiet before whoever holds some of it is told to let that go.
	Silence = 2 * time.Second
	// connectedSilence is how long a connection is quiet before it is torn down and made again.
	connectedSilence = 5 * time.Second
)

// Timeouts says how long the other end is waited for. Zero is for ever.
type Timeouts struct {
	// Silence is how long it may be silent before it has ended or, if it is to reconnect, its link is down.
	Silence time.Duration
	// Connect is the same for making the connection.
	Connect time.Duration
}

// SetTimeout takes the user's timeout and options for the input that the link leads to, and returns what follows.
func (l *Link) SetTimeout(timeout time.Duration, name string, options shim.Options) Timeouts {
	if timeout == 0 && l.Reconnect {
		timeout = connectedSilence
		if ProtocolOf(name).Traits().Connectionless { // nothing is torn down, so a false alarm costs little
			timeout = Silence
		}
	}
	return l.SetOutputTimeout(timeout, name, options)
}

// SetOutputTimeout is [Link.SetTimeout] for an output, which has no timeout but the user's.
func (l *Link) SetOutputTimeout(timeout time.Duration, name string, options shim.Options) Timeouts {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.silence = timeout
	if l.Reconnect && listens(name, options) { // it listens for as long as it takes
		return Timeouts{Silence: timeout}
	}
	return Timeouts{Silence: timeout, Connect: timeout}
}
