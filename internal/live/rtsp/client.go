package rtsp

import (
	"context"
	"io"
	"net"
	"strings"
	"sync/atomic"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/headers"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
)

// Play asks a server for a session. It gives up when ctx ends, which does not end a session that it has returned.
func Play(ctx context.Context, name string, settings Settings) (session *rtp.Session, err error) {
	url, err := parseURL(name)
	if err != nil {
		return nil, err
	}
	for _, transport := range settings.Transports {
		session, err = newPlayer(url, transport, &settings).play(ctx)
		if !errors.Is(err, errTransportRefused) {
			break
		}
	}
	return session, err
}

// player is one connection to a server.
type player struct {
	url      *base.URL
	settings *Settings
	client   gortsplib.Client
	session  *rtp.Session
	track    int           // the one that is being set up
	route    atomic.Uint32 // a route

	// These belong to the client's goroutine, and are read only between two of its calls.
	method      base.Method // of the latest request
	login       digestLogin
	description rtp.Description
	undescribed error // why the SDP is of no use
}

func newPlayer(url *base.URL, transport Transport, settings *Settings) *player {
	p := &player{url: url, settings: settings, login: digestLogin{login: url.User}}
	refused := &refusals{warn: settings.Session.Warn}
	p.client = gortsplib.Client{
		Scheme:             url.Scheme,
		Host:               url.Host,
		ReadTimeout:        never,
		AnyPortEnable:      true,
		UserAgent:          settings.UserAgent,
		UDPSourcePortRange: settings.Ports,
		DialTLSContext:     p.dialTLS,
		ListenPacket:       p.listen,
		OnRequest:          p.onRequest,
		OnResponse:         p.onResponse,
		OnTransportSwitch:  func(error) {},
		OnPacketsLost:      func(uint64) {}, // the session counts them
		OnDecodeError: func(err error) {
			if p.currentRoute() != byTap {
				refused.note(err)
			}
		},
		// gortsplib hangs up at any request but this one. Servers send others to see whether a client is there.
		OnServerRequest: func(request *base.Request) { request.Method = base.Options },
	}
	switch transport {
	case UDP:
		p.client.Protocol = new(gortsplib.ProtocolUDP)
	case TCP:
		p.client.Protocol = new(gortsplib.ProtocolTCP)
	case Multicast:
		p.client.Protocol = new(gortsplib.ProtocolUDPMulticast)
	case HTTP:
		p.client.Tunnel = gortsplib.TunnelHTTP
	case Any:
	}
	return p
}

func (p *player) play(ctx context.Context) (*rtp.Session, error) {
	if err := p.client.Start(); err != nil {
		return nil, errors.WithStack(err)
	}
	stop := context.AfterFunc(ctx, p.client.Close)
	err := p.setUp()
	if !stop() {
		err = errors.WithStack(context.Cause(ctx))
	}
	if err != nil {
		if p.session != nil {
			p.session.Close()
		}
		p.client.Close()
		return nil, err
	}
	p.session.OnClose(p.client.Close)
	go func() {
		end := p.client.Wait()
		if errors.Is(end, io.ErrUnexpectedEOF) {
			end = io.EOF
		}
		p.session.End(end)
	}()
	return p.session, nil
}

func (p *player) setUp() error {
	described, _, err := p.client.Describe(p.url)
	if p.undescribed != nil {
		return p.undescribed
	} else if err != nil {
		return explain(err)
	}
	if p.session, err = rtp.NewSession(&p.description, p.settings.Session); err != nil {
		return err
	}
	for i, t := range p.session.Tracks {
		p.track = i
		if _, err := p.client.Setup(described.BaseURL, described.Medias[t.Index], 0, 0); err != nil {
			return explain(err)
		}
	}
	relay(&p.client, described.Medias, p.session, p.currentRoute)
	response, err := p.client.Play(nil)
	if err != nil {
		return explain(err)
	}
	setOrigins(p.session, response)
	return nil
}

func (p *player) currentRoute() route { return route(p.route.Load()) }

func (p *player) dialTLS(ctx context.Context, _, address string) (net.Conn, error) {
	connection, err := p.settings.DialTLS(ctx, address)
	return connection, fault.Mark(err, errNotSecured)
}

// listen opens a socket for the track that is being set up.
func (p *player) listen(network, address string) (net.PacketConn, error) {
	socket, err := p.settings.listenUDP(network, address)
	if err != nil {
		return nil, err
	}
	track := p.track
	show := func(datagram []byte) {
		if p.currentRoute() == byTap {
			p.session.Deliver(track, datagram)
		}
	}
	return &tap{UDPConn: socket, show: show, buffer: make([]byte, maxDatagram)}, nil
}

func (p *player) onRequest(request *base.Request) {
	p.method = request.Method
	p.login.sign(request)
}

func (p *player) onResponse(response *base.Response) {
	p.login.noteResponse(response)
	switch {
	case p.method == base.Options && isRedirection(response.StatusCode): // gortsplib follows only that of DESCRIBE
		response.StatusCode = base.StatusOK
	case response.StatusCode != base.StatusOK:
	case p.method == base.Describe:
		p.description, p.undescribed = outline(response.Header, &response.Body)
		if p.undescribed == nil {
			_, p.undescribed = p.description.Only(p.settings.Session.Media)
		}
	case p.method == base.Setup:
		p.route.Store(uint32(routeOf(response, p.settings.FiltersSender)))
	}
}

// routeOf tells from the answer to SETUP how the packets will come.
func routeOf(response *base.Response, filtersSender bool) route {
	var transport headers.Transport
	if transport.Unmarshal(response.Header["Transport"]) != nil || transport.Protocol == headers.TransportProtocolTCP {
		return byConnection
	}
	isMulticast := transport.Delivery != nil && *transport.Delivery == headers.TransportDeliveryMulticast
	if isMulticast || filtersSender || transport.Profile == headers.TransportProfileSAVP {
		return byDatagrams
	}
	return byTap
}

// setOrigins gives a session the time stamps at which the answer to PLAY says that its tracks begin.
func setOrigins(session *rtp.Session, response *base.Response) {
	var info headers.RTPInfo
	if info.Unmarshal(response.Header["RTP-Info"]) != nil {
		return
	}
	for _, entry := range info {
		for i, t := range session.Tracks {
			control := t.Attributes.Value("control")
			if entry.Timestamp != nil && (entry.URL == control || strings.HasSuffix(entry.URL, "/"+control)) {
				session.SetOrigin(i, *entry.Timestamp)
			}
		}
	}
}
