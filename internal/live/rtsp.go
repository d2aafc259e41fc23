package live

import (
	"context"
	"net"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live/gateway"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
	"github.com/mispstamp/mispstamp/internal/live/rtsp"
)

// controlledRTP is RTSP. Over TLS its packets come by the same connection, and so are not lost.
type controlledRTP struct {
	ffmpeg
	isSecure bool
}

// Traits implements [Protocol].
func (r controlledRTP) Traits() Traits {
	return Traits{Session: true, Lossy: !r.isSecure, NeedsPacing: true}
}

// OpenSession implements [SessionProtocol].
func (r controlledRTP) OpenSession(ctx context.Context, call SessionCall) (*rtp.Session, shim.Options, error) {
	options, err := parseRTSPOptions(&call, r.isSecure)
	if err != nil {
		return nil, nil, err
	}
	name := call.URL
	if options.isInHTTPS && !r.isSecure { // the tunnel's TLS goes by the scheme
		name = "rtsps" + name[len("rtsp"):]
	}
	options.DialTLS = func(ctx context.Context, address string) (net.Conn, error) {
		return gateway.DialTLS(ctx, address, call.TLS.Options())
	}
	if options.patience > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeoutCause(ctx, options.patience, errors.WithStack(fault.ErrStalled))
		defer cancel()
	}
	open := rtsp.Play
	if options.listens {
		open = rtsp.Listen
	}
	session, err := open(ctx, name, options.Settings)
	return session, options.rest, err
}
