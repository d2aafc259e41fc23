package endpoint

import (
	"context"
	"io"
	"os"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// reception is an input of RTP that Go receives, from one session after another.
type reception struct {
	in       *Input
	ctx      context.Context // its end ends each session
	protocol live.SessionProtocol
	call     live.SessionCall

	session *rtp.Session // nil between two
	latest  *rtp.Session // of those that a demuxer has read, even if it is closed
	rest    shim.Options // the user's that are left for a demuxer
}

// ReceiveRTP connects an input that is RTP, RTSP or SDP, and reports whether it has. A transport stream then becomes
// its Stream. Anything else has [Input.RTP] for a demuxer. A file may name nothing outside a root, and so no session.
func (in *Input) ReceiveRTP(ctx context.Context, root string) (bool, error) {
	if in.wasAskedForRTP {
		return false, nil
	}
	in.wasAskedForRTP = true
	r, err := newReception(in, root)
	if r == nil {
		return false, err
	}
	r.ctx = in.Stoppable(ctx)
	in.OnClose(r.hangUp)
	err = in.Link.Connect(r.ctx, func() error { return r.dial(r.ctx) })
	if errors.Is(err, rtp.ErrUnsupported) && in.Head == nil {
		in.leftToFFmpeg = err
		return false, nil
	} else if err != nil {
		return false, err
	}
	in.traits = r.protocol.Traits()
	forgetBytes(in)
	if !r.session.CarriesTransport() {
		in.Options = r.rest
		in.reception = r
		return true, nil
	}
	in.Options = nil
	in.Can = backend.Capabilities{Network: true, Stream: true}
	if err := in.Receive(ctx, r.dialTransport); err != nil {
		return false, err
	}
	in.Arrived = in.Arrivals.At(0)
	return true, nil
}

// forgetBytes follows the reading of SDP, which only stood for the input.
func forgetBytes(in *Input) {
	in.Head = nil
	in.File = nil
	in.Stream = nil
	in.IsNamed = false
	in.Size = 0
	in.Arrived = time.Time{}
}

// newReception returns nil for an input that is no session of RTP.
func newReception(in *Input, root string) (*reception, error) {
	r := &reception{in: in, call: live.SessionCall{
		URL:        in.Name,
		TLS:        in.network.tls,
		Options:    in.Options,
		Link:       in.Link,
		HasTimeout: in.timeouts.Silence > 0,
	}}
	if !live.IsSDP(in.Address()) && !live.SniffSDP(in.Head) {
		var isSession bool
		if r.protocol, isSession = live.ProtocolOf(in.Address()).(live.SessionProtocol); !isSession {
			return nil, nil
		}
		return r, nil
	}
	if in.Confinement(root) != "" || !in.AllowsProtocol("rtp") { // FFmpeg refuses it
		return nil, nil
	}
	text, err := readSDP(in)
	if err != nil {
		return nil, err
	}
	r.protocol = live.Described()
	r.call.SDP = text
	return r, nil
}

func readSDP(in *Input) (string, error) {
	var from io.Reader
	switch {
	case in.File != nil:
		from = io.NewSectionReader(in.File, 0, in.Size)
	case in.Stream != nil:
		from = in.Stream
	default:
		file, err := os.Open(in.Name)
		if err != nil {
			return "", errors.WithStack(err)
		}
		defer file.Close()
		from = file
	}
	text, err := io.ReadAll(io.LimitReader(from, rtp.MaxDescriptionSize+1))
	if err == nil && len(text) == 0 {
		err = errors.New("it is empty")
	}
	return string(text), errors.WithStack(err)
}

// dial opens a session, unless one is open that has more to give.
func (r *reception) dial(ctx context.Context) (err error) {
	if r.session != nil && !r.session.HasEnded() {
		return nil
	}
	r.hangUp()
	watchdog := backend.NewWatchdog(ctx, r.in.timeouts.Connect)
	defer watchdog.Cancel(nil)
	defer watchdog.Arm()()
	session, rest, err := r.protocol.OpenSession(watchdog.Context, r.call)
	if errors.Is(err, fault.ErrStalled) {
		return r.in.Stalled()
	} else if err != nil {
		return err
	}
	stop := context.AfterFunc(r.ctx, func() { session.End(context.Cause(r.ctx)) })
	session.OnClose(func() { stop() })
	if r.latest != nil {
		session.GoOnFrom(r.latest)
	}
	r.session = session
	r.rest = rest
	return nil
}

func (r *reception) hangUp() {
	if r.session != nil {
		r.session.Close()
		r.session = nil
	}
}

// dialTransport is a [live.Dial], whose caller closes each session.
func (r *reception) dialTransport(ctx context.Context) (io.ReadCloser, error) {
	if err := r.dial(ctx); err != nil {
		return nil, err
	}
	session := r.session
	r.session = nil
	if !session.CarriesTransport() {
		session.Close()
		return nil, errors.New("it no longer carries a transport stream")
	}
	context.AfterFunc(ctx, func() { session.End(context.Cause(ctx)) })
	return session.Transport(), nil
}

// connect is one try to have begin open a demuxer.
func (r *reception) connect(ctx context.Context, begin func() error) error {
	err := r.dial(ctx)
	if err == nil && r.in.Link.Reconnect && r.in.traits.Connectionless {
		err = r.await(ctx)
	}
	if err == nil {
		r.latest = r.session
		err = begin()
	}
	for errors.Is(err, rtp.ErrRestarted) {
		err = begin()
	}
	if err != nil {
		r.interrupt()
	}
	return err
}

// await waits for a sender, so that no demuxer gives up just after its first packets.
func (r *reception) await(ctx context.Context) error {
	ctx, cancel := context.WithTimeoutCause(ctx, r.in.timeouts.Silence, r.in.Stalled())
	defer cancel()
	return r.session.Await(ctx)
}

// interrupt follows an outage. Sockets that only listen stay open, so that they miss nothing.
func (r *reception) interrupt() {
	if !r.in.traits.Connectionless {
		r.hangUp()
	}
}

// RTP returns the session that a demuxer is to be fed from, or nil if the input is not received so. It is valid in the
// function that [Input.Connect] calls.
func (in *Input) RTP() *rtp.Session {
	if in.reception == nil {
		return nil
	}
	return in.reception.session
}

// warnOfFFmpeg says once what an input lacks that was left to it.
func (in *Input) warnOfFFmpeg() {
	if in.leftToFFmpeg != nil {
		in.Link.Warn.Printf(warning.LeftToFFmpeg, "FFmpeg receives it, since %s; so it has no time of the camera's, "+
			"a sender that restarts may not be followed, and a transport stream is remuxed", in.leftToFFmpeg)
		in.leftToFFmpeg = nil
	}
}
