package live

import (
	"context"
	"io"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

// tcp is TCP, and a socket of Unix.
type tcp struct{ ffmpeg }

// Traits implements [Protocol].
func (tcp) Traits() Traits { return Traits{Bytes: true} }

// tls is TLS over TCP.
type tls struct{ tcp }

// Dial implements [Protocol].
func (t tls) Dial(ctx context.Context, call Call) (io.ReadWriteCloser, shim.Options, error) {
	if !call.Writing {
		return t.tcp.Dial(ctx, call)
	}
	c, unused, err := openProtocol(ctx, call, astiav.IOContextFlagWrite|astiav.IOContextFlagRead)
	if err != nil {
		return nil, nil, err
	}
	return tlsSender{c}, unused, nil
}

// tlsSender is only written, but a TLS server sends tickets. If a socket is closed with those unread, all that it has
// yet to deliver is lost.
type tlsSender struct{ *connection }

// ticketWait is how long they are read for. It trades a slow link's round trip against the time that closing takes.
const ticketWait = time.Second / 2

// Close implements [io.Closer].
func (s tlsSender) Close() error {
	s.watch.Within(ticketWait, func() {
		_, _ = io.Copy(io.Discard, s.Protocol) // it ends by being interrupted
	})
	return s.connection.Close()
}
