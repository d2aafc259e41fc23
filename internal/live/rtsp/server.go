package rtsp

import (
	"cmp"
	"context"
	"io"
	"math/rand/v2"
	"net"
	"net/url"
	"strconv"
	"sync"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/live/rtp"
)

const (
	defaultPort = "554"
	// portTries is how many pairs of ports are tried for UDP.
	portTries = 100
	// teardownDelay lets the last datagrams in, which a publisher's TEARDOWN overtakes.
	teardownDelay = 100 * time.Millisecond
)

// Listen waits for one client to publish a session. It gives up when ctx ends, which does not end a session that it has
// returned.
func Listen(ctx context.Context, name string, settings Settings) (*rtp.Session, error) {
	address, err := parseURL(name)
	if err != nil {
		return nil, err
	}
	r := &recorder{
		settings:     &settings,
		refusals:     refusals{warn: settings.Session.Warn},
		began:        make(chan struct{}),
		descriptions: map[*gortsplib.ServerConn]rtp.Description{},
	}
	server, err := start((*url.URL)(address), r)
	if err != nil {
		return nil, err
	}
	select {
	case <-r.began:
		r.session.OnClose(server.Close)
		return r.session, nil
	case <-ctx.Done():
		r.end()
		server.Close()
		return nil, errors.WithStack(context.Cause(ctx))
	}
}

// start opens a server's ports. If it can have none for UDP, a publisher must use TCP.
func start(address *url.URL, r *recorder) (*gortsplib.Server, error) {
	least, greatest := int(r.settings.Ports[0]), int(r.settings.Ports[1])
	at := func(port int) string { return net.JoinHostPort(address.Hostname(), strconv.Itoa(port)) }
	for try := 0; ; try++ {
		isPortTaken := false
		server := &gortsplib.Server{
			Handler:     r,
			RTSPAddress: net.JoinHostPort(address.Hostname(), cmp.Or(address.Port(), defaultPort)),
			ReadTimeout: never,
			ListenPacket: func(network, address string) (net.PacketConn, error) {
				socket, err := r.settings.listenUDP(network, address)
				isPortTaken = err != nil
				return socket, err
			},
		}
		if try < portTries {
			port := (least + 1 + rand.IntN(max(greatest-least-1, 1))) &^ 1
			server.UDPRTPAddress = at(port)
			server.UDPRTCPAddress = at(port + 1)
		}
		if err := server.Start(); !isPortTaken {
			return server, errors.WithStack(err)
		}
	}
}

// recorder answers a server's clients. The first to begin recording is the publisher.
type recorder struct {
	settings *Settings
	refusals refusals
	began    chan struct{}

	mutex        sync.Mutex
	descriptions map[*gortsplib.ServerConn]rtp.Description
	publisher    *gortsplib.ServerConn
	session      *rtp.Session
}

func answer(code base.StatusCode) *base.Response { return &base.Response{StatusCode: code} }

// OnRequest implements [gortsplib.ServerHandlerOnRequest].
func (r *recorder) OnRequest(client *gortsplib.ServerConn, request *base.Request) {
	if request.Method == base.Teardown {
		time.Sleep(teardownDelay)
	}
	if request.Method != base.Announce {
		return
	}
	if d, err := outline(request.Header, &request.Body); err == nil {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		r.descriptions[client] = d
	}
}

// OnAnnounce implements [gortsplib.ServerHandlerOnAnnounce].
func (r *recorder) OnAnnounce(call *gortsplib.ServerHandlerOnAnnounceCtx) (*base.Response, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if _, isDescribed := r.descriptions[call.Conn]; !isDescribed {
		return answer(base.StatusUnsupportedMediaType), nil
	}
	return answer(base.StatusOK), nil
}

// OnSetup implements [gortsplib.ServerHandlerOnSetup].
func (r *recorder) OnSetup(call *gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	if call.Session.State() != gortsplib.ServerSessionStatePreRecord { // there is nothing to play
		return answer(base.StatusNotFound), nil, nil
	}
	return answer(base.StatusOK), nil, nil
}

// OnRecord implements [gortsplib.ServerHandlerOnRecord].
func (r *recorder) OnRecord(call *gortsplib.ServerHandlerOnRecordCtx) (*base.Response, error) {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.publisher != nil {
		return answer(base.StatusServiceUnavailable), nil
	}
	description := r.descriptions[call.Conn]
	session, err := rtp.NewSession(&description, r.settings.Session)
	if err != nil {
		return answer(base.StatusUnsupportedMediaType), err
	}
	by := byDatagrams
	if call.Session.Transport().Protocol == gortsplib.ProtocolTCP {
		by = byConnection
	}
	relay(call.Session, call.Session.AnnouncedDescription().Medias, session, func() route { return by })
	r.publisher = call.Conn
	r.session = session
	close(r.began)
	return answer(base.StatusOK), nil
}

// OnPacketsLost implements [gortsplib.ServerHandlerOnPacketsLost]. The session counts them.
func (*recorder) OnPacketsLost(*gortsplib.ServerHandlerOnPacketsLostCtx) {}

// OnDecodeError implements [gortsplib.ServerHandlerOnDecodeError].
func (r *recorder) OnDecodeError(call *gortsplib.ServerHandlerOnDecodeErrorCtx) {
	r.refusals.note(call.Error)
}

// OnConnClose implements [gortsplib.ServerHandlerOnConnClose].
func (r *recorder) OnConnClose(call *gortsplib.ServerHandlerOnConnCloseCtx) {
	r.mutex.Lock()
	delete(r.descriptions, call.Conn)
	isPublisher := call.Conn == r.publisher
	r.mutex.Unlock()
	if isPublisher {
		time.Sleep(teardownDelay)
		r.end()
	}
}

// end ends the session, if there is one.
func (r *recorder) end() {
	r.mutex.Lock()
	defer r.mutex.Unlock()
	if r.session != nil {
		r.session.End(io.EOF)
	}
}
