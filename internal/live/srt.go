package live

import (
	"cmp"
	"context"
	"io"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// srt is Secure Reliable Transport.
type srt struct{ ffmpeg }

// Traits implements [Protocol].
func (srt) Traits() Traits {
	return Traits{Bytes: true, Lossy: true, Datagrams: true, NeedsPacing: true}
}

// Defaults implements [Protocol].
func (srt) Defaults(writing bool) shim.Options {
	if !writing {
		return shim.Options{}
	}
	return shim.Options{"linger": "5"} // seconds; without it, closing drops all that is yet to be sent
}

// Explain implements [Protocol].
func (srt) Explain(error) error {
	const why = "no SRT listener accepts the connection: none is there, or the passphrase or stream ID is not its own"
	return fault.Mark(errors.New(why), fault.ErrTransient)
}

// Dial implements [Protocol].
func (s srt) Dial(ctx context.Context, call Call) (io.ReadWriteCloser, shim.Options, error) {
	if call.Timeouts.Silence == 0 {
		return s.ffmpeg.Dial(ctx, call)
	}
	c, unused, err := openProtocol(ctx, call, astiav.IOContextFlagWrite)
	if err != nil {
		return nil, nil, err
	}
	return &srtSender{connection: c, timeout: call.Timeouts.Silence, heard: time.Now()}, unused, nil
}

const (
	// srtPoll is how often a receiver acknowledges, and so how often that is looked at.
	srtPoll = 10 * time.Millisecond
	// srtLongestSilence is just short of the 5 s after which SRT drops a connection, and forgets what it had to send.
	srtLongestSilence = 4 * time.Second
)

// srtSender holds a receiver to a timeout. A write never waits for one that has stalled: SRT drops what is too late.
// So the silence is that of its acknowledgements.
type srtSender struct {
	*connection
	timeout time.Duration

	acknowledgements int
	heard, looked    time.Time
}

// Write implements [io.Writer].
func (s *srtSender) Write(data []byte) (int, error) {
	if time.Since(s.looked) >= srtPoll {
		s.look(s.timeout)
	}
	return s.connection.Write(data)
}

// look finds a stall, and reports whether anything is yet to be acknowledged.
func (s *srtSender) look(timeout time.Duration) (isWaiting bool) {
	acknowledgements, isWaiting := s.SRT().Progress()
	s.looked = time.Now()
	if !isWaiting || acknowledgements != s.acknowledgements {
		s.acknowledgements = acknowledgements
		s.heard = s.looked
	}
	if s.looked.Sub(s.heard) > timeout {
		s.watchdog.Stall()
	}
	return isWaiting
}

// Close implements [io.Closer]. Once all is acknowledged it waits for the link's latency, which is no silence.
func (s *srtSender) Close() error {
	defer s.free()
	for s.look(min(s.timeout, srtLongestSilence)) && s.watchdog.Context().Err() == nil {
		time.Sleep(srtPoll)
	}
	stall := s.watchdog.Err()
	if stall != nil {
		s.SRT().Abort()
	}
	errClose := s.Protocol.Close()
	return cmp.Or(stall, errClose)
}
