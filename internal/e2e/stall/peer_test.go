package stall_test

import (
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"
	"syscall"
	"testing"
	"time"
)

// peer passes so many bytes, and is then silent until the test ends, with all its connections open.
type peer struct {
	t *testing.T

	mutex     sync.Mutex
	left      int
	stalledAt time.Time
}

// take returns how many of n bytes pass. If they are fewer, the peer has stalled.
func (p *peer) take(n int) int {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	passed := min(n, p.left)
	p.left -= passed
	if passed < n && p.stalledAt.IsZero() {
		p.stalledAt = time.Now()
	}
	return passed
}

// stalled returns when the peer fell silent, or the zero time.
func (p *peer) stalled() time.Time {
	p.mutex.Lock()
	defer p.mutex.Unlock()
	return p.stalledAt
}

// counted is a writer whose bytes count towards the stall.
type counted struct {
	peer *peer
	to   io.Writer
}

func (c counted) Write(data []byte) (int, error) {
	n, err := c.to.Write(data[:c.peer.take(len(data))])
	if err == nil && n < len(data) {
		<-c.peer.t.Context().Done()
		err = io.ErrClosedPipe
	}
	return n, err
}

// uncounted is a writer whose bytes do not, but that is silent too after it.
type uncounted counted

func (u uncounted) Write(data []byte) (int, error) {
	if !u.peer.stalled().IsZero() {
		<-u.peer.t.Context().Done()
		return 0, io.ErrClosedPipe
	}
	return u.to.Write(data)
}

// pipeFrom returns a reader that gives the start of some data.
func (p *peer) pipeFrom(data []byte) io.Reader {
	reader, writer := io.Pipe()
	p.t.Cleanup(func() { _ = writer.Close() })
	go func() { _, _ = counted{p, writer}.Write(data) }() // it fails when the test ends
	return reader
}

// namedPipe returns one of which the peer has the other end. It writes the data, or reads if that is nil.
func (p *peer) namedPipe(name string, data []byte) string {
	path := filepath.Join(p.t.TempDir(), name)
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		p.t.Fatal(err)
	}
	end, err := os.OpenFile(path, os.O_RDWR, 0) // so that opening does not wait
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { _ = end.Close() })
	go func() { // either fails when the test ends
		if data != nil {
			_, _ = counted{p, end}.Write(data)
		} else {
			_, _ = io.Copy(counted{p, io.Discard}, end)
		}
	}()
	return path
}

// listen serves each connection, and returns the address.
func (p *peer) listen(serve func(net.Conn)) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		p.t.Fatal(err)
	}
	p.t.Cleanup(func() { _ = listener.Close() })
	go func() {
		for {
			connection, err := listener.Accept()
			if err != nil {
				return
			}
			_ = connection.(*net.TCPConn).SetReadBuffer(32 << 10) // so that a sender soon has to wait
			go func() {
				defer connection.Close()
				serve(connection)
			}()
		}
	}()
	return listener.Addr().String()
}

// direction says whose bytes count.
type direction uint8

const (
	download direction = iota
	upload
)

// proxy returns an address that leads to a server through the peer.
func (p *peer) proxy(server string, way direction) string {
	return p.listen(func(client net.Conn) {
		behind, err := net.Dial("tcp", server)
		if err != nil {
			return
		}
		defer behind.Close()
		var up, down io.Writer = uncounted{p, behind}, counted{p, client}
		if way == upload {
			up, down = counted{p, behind}, uncounted{p, client}
		}
		go func() { // either copy ends when a side hangs up
			_, _ = io.Copy(up, client)
			_ = behind.(*net.TCPConn).CloseWrite()
		}()
		_, _ = io.Copy(down, behind)
		if !p.stalled().IsZero() {
			<-p.t.Context().Done()
		}
	})
}
