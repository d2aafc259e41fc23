// Package rtsp sets up a session of RTSP (RFC 2326) through gortsplib, as a client or for one that publishes, and hands
// its packets to an [rtp.Session].
//
// It knows nothing of FFmpeg. What only FFmpeg may be able to do is an error that matches [rtp.ErrUnsupported].
package rtsp

import (
	"context"
	"net"
	"time"

	"github.com/mispstamp/mispstamp/internal/live/rtp"
)

// never turns off gortsplib's timeouts. Ours are finer, and are the user's to set.
const never = 100 * 365 * 24 * time.Hour

// Transport is how the packets come.
type Transport uint8

// The transports.
const (
	UDP Transport = iota
	TCP
	Multicast
	HTTP // tunnelled, and so with TLS if the URL is rtsps
	// Any is UDP, or TCP if the server refuses that or nothing comes by it.
	Any
)

// Settings says how a session is set up.
type Settings struct {
	Session rtp.Settings
	// Transports are tried in turn, as long as the server refuses them.
	Transports []Transport
	DialTLS    func(ctx context.Context, address string) (net.Conn, error)
	UserAgent  string

	Ports         [2]uint16 // the least and the greatest of ours for UDP
	BufferSize    int       // of each socket for UDP
	FiltersSender bool      // only the server's own datagrams are taken
}

// listenUDP opens a socket for datagrams.
func (s *Settings) listenUDP(network, address string) (*net.UDPConn, error) {
	local, err := net.ResolveUDPAddr(network, address)
	if err != nil {
		return nil, err
	}
	socket, err := net.ListenUDP(network, local)
	if err == nil {
		_ = socket.SetReadBuffer(s.BufferSize) // the system may allow less
	}
	return socket, err
}
