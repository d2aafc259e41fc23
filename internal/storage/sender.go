package storage

import (
	"cmp"
	"context"
	"io"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

// This file sends an output over one of FFmpeg's protocols.

func (o *Output) connect(ctx context.Context, packetSize int) (to io.WriteCloser, err error) {
	user, defaults := o.Options, o.ProtocolDefaults()
	var unused shim.Options
	dial := func(ctx context.Context) (c *connection, err error) {
		c, unused, err = o.network.connect(ctx, o.Name, true, user, defaults)
		return c, err
	}
	if o.Link.Reconnect && packetSize > 0 {
		sender := &sender{link: o.Link, dial: dial, live: o.Live, packetSize: packetSize}
		sender.ctx, sender.cancel = context.WithCancel(ctx)
		to, err = sender, sender.open()
	} else {
		to, err = dial(ctx)
	}
	if err != nil {
		return nil, err
	}
	if o.Options = unused; o.IsDatagram() && packetSize > 0 {
		to = &datagrams{to: to, pending: make([]byte, 0, 7*packetSize), packetSize: packetSize, prompt: o.Live}
	}
	if o.Shape != nil && packetSize > 0 {
		to = o.Shape(ctx, to, packetSize)
	}
	return to, nil
}

// ProtocolDefaults returns the options for the output's protocol that the user may override.
func (o *Output) ProtocolDefaults() shim.Options {
	defaults := shim.Options{}
	if Scheme(o.Name) == "srt" {
		defaults["linger"] = "5" // seconds; without it, closing drops all that is yet to be sent
	}
	if o.Link.Reconnect && !listens(o.Name, o.Options) {
		defaults["rw_timeout"] = "30000000" // microseconds; a receiver that has lost its power says nothing
	}
	return defaults
}

// sender writes packets that a receiver can begin with anywhere, and connects again whenever that has gone.
// Meanwhile those of a live input are dropped, because they would be stale, and those of a file wait.
type sender struct {
	link       *Link
	dial       func(context.Context) (*connection, error)
	live       bool
	packetSize int
	ctx        context.Context
	cancel     context.CancelFunc

	to      *connection      // nil while the link is down
	coming  chan *connection // from the goroutine that waits for it; nil if that has given up
	written int64            // or dropped
	skip    int              // bytes, up to the next packet
}

func (s *sender) connect() (c *connection, err error) {
	err = s.link.Connect(s.ctx, func() (err error) {
		c, err = s.dial(s.ctx)
		return err
	})
	if err == nil {
		s.link.Up()
	}
	return c, err
}

// open fails at once at a mistake. Otherwise only a file waits for the receiver.
func (s *sender) open() (err error) {
	if !s.live {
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
		_, err := s.to.Write(data[skipped:])
		if s.skip -= skipped; err == nil || s.ctx.Err() != nil {
			return len(data), err
		}
		s.link.Down(err)
		_ = s.to.Close() // it has failed already
		s.to = nil
	}
}

// await takes the next connection, if there is one yet.
func (s *sender) await() (err error) {
	s.skip = (s.packetSize - int(s.written%int64(s.packetSize))) % s.packetSize
	switch {
	case !s.live:
		s.to, err = s.connect()
	case s.coming == nil:
		s.coming = make(chan *connection, 1)
		go func(coming chan<- *connection) {
			c, _ := s.connect() // the link stays down, and says so at the end
			coming <- c
		}(s.coming)
	case len(s.coming) > 0:
		s.to, s.coming = <-s.coming, nil
	}
	return err
}

func (s *sender) Close() (err error) {
	defer s.cancel()
	if s.coming != nil {
		s.cancel()
		s.to = <-s.coming
	}
	if s.to != nil {
		err = s.to.Close()
	}
	return cmp.Or(err, s.link.End())
}

// datagrams sends whole packets, seven at a time, which is as many as an Ethernet frame holds.
type datagrams struct {
	to         io.WriteCloser
	pending    []byte
	packetSize int
	prompt     bool // fewer are sent sooner than kept waiting
}

func (d *datagrams) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		n := min(len(rest), cap(d.pending)-len(d.pending))
		d.pending, rest = append(d.pending, rest[:n]...), rest[n:]
		if len(d.pending) == cap(d.pending) || (d.prompt && len(d.pending)%d.packetSize == 0) {
			if err := d.send(); err != nil {
				return 0, err
			}
		}
	}
	return len(data), nil
}

func (d *datagrams) send() error {
	if len(d.pending) == 0 {
		return nil
	}
	_, err := d.to.Write(d.pending)
	d.pending = d.pending[:0]
	return err
}

func (d *datagrams) Close() error { return cmp.Or(d.send(), d.to.Close()) }
