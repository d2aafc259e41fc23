package gateway

import (
	"context"
	"io"
	"net"
	"sync/atomic"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// This file carries one connection of FFmpeg's over one to a server.

const (
	// heldBytes is how much of FFmpeg's an entrance takes ahead. More would delay the news that a receiver has stalled.
	heldBytes = 64 << 10
	// drainSilence is how long a server may take nothing once the Gateway is closing. A link is down after as long.
	drainSilence = 5 * time.Second
	// hangUpWait is how long the server's last words are read for. If a socket is closed with some unread, all that it
	// has yet to deliver is lost.
	hangUpWait = time.Second / 2
)

// upstream is a connection to a server.
type upstream interface {
	io.ReadWriteCloser
	CloseWrite() error
}

// copier passes on one direction of a connection, until that ends.
type copier func(to io.Writer, from io.Reader) error

func copyBytes(to io.Writer, from io.Reader) error {
	_, err := io.Copy(to, from)
	return errors.WithStack(err)
}

// accept has each connection to an entrance handled, until that is closed.
func (g *Gateway) accept(e *entrance, handle func(client net.Conn)) {
	for {
		client, err := e.listener.Accept()
		if err != nil {
			return
		}
		if tcp, ok := client.(*net.TCPConn); ok {
			_ = tcp.SetReadBuffer(heldBytes) // it works with any size
		}
		g.running.Go(func() {
			defer client.Close()
			handle(client)
		})
	}
}

// serveBytes is for a protocol in which nothing needs to be changed.
func (g *Gateway) serveBytes(e *entrance, to *server) {
	g.accept(e, func(client net.Conn) {
		connection, err := to.dial(g.dialing)
		if err != nil {
			g.fail(err)
			return
		}
		g.join(client, connection, copyBytes, copyBytes)
	})
}

// join copies both ways until FFmpeg has hung up, and then closes the server's connection.
func (g *Gateway) join(client net.Conn, server upstream, up, down copier) {
	heard := make(chan struct{})
	go func() {
		defer close(heard)
		_ = down(client, server) // FFmpeg finds that it has ended
		if tcp, ok := client.(*net.TCPConn); ok {
			_ = tcp.CloseWrite()
		}
		_, _ = io.Copy(io.Discard, server)
	}()
	sent := &progress{to: server}
	finished := make(chan struct{})
	stop := context.AfterFunc(g.dialing, func() {
		g.awaitDrain(sent, finished)
		_ = client.Close()
		_ = server.Close()
	})
	defer stop()
	_ = up(sent, client)
	_ = client.Close() // if it is the server that has failed, FFmpeg must know
	if server.CloseWrite() == nil {
		select {
		case <-heard:
		case <-time.After(hangUpWait):
		}
	}
	_ = server.Close()
	close(finished)
	<-heard
}

// awaitDrain waits for a connection to finish, as long as its server goes on taking bytes.
func (g *Gateway) awaitDrain(sent *progress, finished <-chan struct{}) {
	for !errors.Is(context.Cause(g.owner), fault.ErrStalled) {
		before := sent.writes.Load()
		select {
		case <-finished:
			return
		case <-time.After(drainSilence):
		}
		if sent.writes.Load() == before {
			return
		}
	}
}

// progress counts the writes that have ended.
type progress struct {
	to     io.Writer
	writes atomic.Int64
}

// Write implements [io.Writer].
func (p *progress) Write(data []byte) (int, error) {
	defer p.writes.Add(1)
	return p.to.Write(data)
}
