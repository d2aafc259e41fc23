// Package gateway makes the TLS connections whose certificates FFmpeg cannot be told to check.
//
// FFmpeg 7.1 checks none unless an option says so, and several of its formats and protocols pass no options on: RTSP,
// a concat list, RTMP in HTTPS, and RTMPS when it calls again to log in. For each server of those, a Gateway listens on
// loopback. FFmpeg is given that address and the plain form of the protocol, and Go does the TLS.
//
// FFmpeg is then forbidden its own TLS. So a URL that has not been led here fails, and is never opened unchecked.
package gateway

import (
	"context"
	"fmt"
	"maps"
	"net"
	"strings"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// maxEntrances bounds the sockets that one list can make us open. It is far above the servers of any real one.
const maxEntrances = 256

// Config is what a Gateway needs to know.
type Config struct {
	// TLS are FFmpeg's options for each connection.
	TLS shim.Options
	// Allows reports whether the user lets a protocol be used. If it is nil, all may be.
	Allows func(protocol string) bool
	// Downloaded is told of the bytes that FFmpeg is sent by HTTP.
	Downloaded func(bytes int)
}

// Gateway serves one demuxer, muxer or connection. It opens no socket until it is needed, and is a [shim.Detour].
type Gateway struct {
	config  Config
	owner   context.Context // its end by a stall means that nothing more can be delivered
	dialing context.Context
	cancel  context.CancelFunc
	running sync.WaitGroup

	list *List // nil unless it serves one

	mutex     sync.Mutex
	entrances map[string]*entrance
	failure   error
}

// entrance is where FFmpeg calls in place of one server.
type entrance struct {
	local, real string // the starts of their URLs
	listener    net.Listener
}

// New returns a Gateway, which must be closed.
func New(ctx context.Context, config Config) *Gateway {
	g := &Gateway{config: config, owner: ctx, entrances: map[string]*entrance{}}
	g.dialing, g.cancel = context.WithCancel(context.WithoutCancel(ctx))
	return g
}

func (g *Gateway) allows(protocol string) bool {
	return g.config.Allows == nil || g.config.Allows(protocol)
}

// route says how FFmpeg is to reach a server.
type route struct {
	to      address
	plain   string       // the scheme that FFmpeg is to speak
	prefix  string       // what it must put before each path
	options shim.Options // those that go before the Gateway's own
	serve   func(*entrance, *server)
}

// open returns the URL that FFmpeg is to be given for a route.
func (g *Gateway) open(r route) (string, error) {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	key := fmt.Sprint(r.to.origin(), r.prefix, r.options)
	if g.entrances[key] == nil {
		e, err := g.listen(r)
		if err != nil {
			return "", err
		}
		g.entrances[key] = e
	}
	return r.plain + "://" + r.to.login + g.entrances[key].listener.Addr().String() + r.prefix + r.to.rest, nil
}

func (g *Gateway) listen(r route) (*entrance, error) {
	if err := g.dialing.Err(); err != nil {
		return nil, errors.WithStack(err)
	}
	if len(g.entrances) >= maxEntrances {
		return nil, errors.Errorf("an input may name at most %d servers", maxEntrances)
	}
	options := shim.Options{}
	maps.Copy(options, g.config.TLS)
	maps.Copy(options, r.options)
	to, err := newServer(r.to, options)
	if err != nil {
		return nil, err
	}
	listener, err := net.Listen("tcp4", "127.0.0.1:0")
	if err != nil {
		return nil, errors.WithStack(err)
	}
	local := r.plain + "://" + listener.Addr().String() + r.prefix
	e := &entrance{local: local, real: r.to.origin(), listener: listener}
	g.running.Go(func() { r.serve(e, to) })
	return e, nil
}

// fail notes why a connection could not be made.
func (g *Gateway) fail(err error) {
	if g.dialing.Err() != nil {
		return
	}
	g.mutex.Lock()
	g.failure = err
	g.mutex.Unlock()
	if g.list != nil && errors.Is(err, fault.ErrUntrusted) {
		g.list.Untrusted(err)
	}
}

// TakeErr implements [shim.Detour].
func (g *Gateway) TakeErr() error {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	failure := g.failure
	g.failure = nil
	return failure
}

// Restore implements [shim.Detour].
func (g *Gateway) Restore(message string) string {
	g.mutex.Lock()
	defer g.mutex.Unlock()
	for _, e := range g.entrances {
		_, local, _ := strings.Cut(e.local, "://")
		_, host, _ := strings.Cut(e.real, "://")
		message = strings.NewReplacer(e.local, e.real, local, host).Replace(message)
	}
	return message
}

// Close implements [shim.Detour]. FFmpeg must have closed its own connections.
func (g *Gateway) Close() {
	g.mutex.Lock()
	g.cancel()
	for _, e := range g.entrances {
		_ = e.listener.Close() // nothing is lost with it
	}
	g.mutex.Unlock()
	g.running.Wait()
}
