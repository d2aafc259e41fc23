package live

import (
	"cmp"
	"context"
	"io"
)

// sender writes packets that a receiver can begin with anywhere, and connects again whenever that has gone.
// Meanwhile those of a live input are dropped, because they would be stale, and those of a file wait.
type sender struct {
	link       *Link
	dial       func(context.Context) (io.WriteCloser, error)
	isLive     bool
	packetSize int
	ctx        context.Context
	cancel     context.CancelFunc

	to      io.WriteCloser      // nil while the link is down
	coming  chan io.WriteCloser // from the goroutine that waits for it; nil if that has given up
	written int64               // or dropped
	skip    int                 // bytes, up to the next packet
}

// newSender fails at once at a mistake. Otherwise only a file waits for the receiver.
func newSender(
	ctx context.Context, link *Link, dial func(context.Context) (io.WriteCloser, error), isLive bool, packetSize int,
) (*sender, error) {
	s := &sender{link: link, dial: dial, isLive: isLive, packetSize: packetSize}
	s.ctx, s.cancel = context.WithCancel(ctx)
	if err := s.open(); err != nil {
		s.cancel()
		return nil, err
	}
	return s, nil
}

func (s *sender) open() (err error) {
	if !s.isLive {
		s.to, err = s.connect()
		return err
	}
	connected, err := s.link.Try(s.ctx, func() (err error) {
		s.to, err = s.dial(s.ctx)
		return err
	})
	if connected {
		s.link.Up()
	}
	return err
}

func (s *sender) connect() (connection io.WriteCloser, err error) {
	err = s.link.Connect(s.ctx, func() (err error) {
		connection, err = s.dial(s.ctx)
		return err
	})
	if err == nil {
		s.link.Up()
	}
	return connection, err
}

// Write implements [io.Writer].
func (s *sender) Write(data []byte) (int, error) {
	defer func() { s.written += int64(len(data)) }()
	for {
		if s.to == nil {
			if err := s.await(); err != nil {
				return 0, err
			}
		}
		if s.to == nil {
			s.link.Drop(len(data))
			return len(data), nil
		}
		skipped := min(s.skip, len(data))
		s.skip -= skipped
		_, err := s.to.Write(data[skipped:])
		if err == nil || s.ctx.Err() != nil {
			return len(data), err
		}
		s.link.Down(err)
		_ = s.to.Close() // it has failed already
		s.to = nil
	}
}

// await takes the next connection, if there is one yet.
func (s *sender) await() (err error) {
	intoPacket := int(s.written % int64(s.packetSize))
	s.skip = (s.packetSize - intoPacket) % s.packetSize
	switch {
	case !s.isLive:
		s.to, err = s.connect()
	case s.coming == nil:
		coming := make(chan io.WriteCloser, 1)
		s.coming = coming
		go func() {
			connection, _ := s.connect() // the link stays down, and says so at the end
			coming <- connection
		}()
	case len(s.coming) > 0:
		s.to = <-s.coming
		s.coming = nil
	}
	return err
}

// Close implements [io.Closer].
func (s *sender) Close() error {
	defer s.cancel()
	if s.coming != nil {
		s.cancel()
		s.to = <-s.coming
	}
	var errClose error
	if s.to != nil {
		errClose = s.to.Close()
	}
	errEnd := s.link.End()
	return cmp.Or(errClose, errEnd)
}
