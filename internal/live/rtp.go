package live

import (
	"context"
	"io"
	"net"
	"net/url"
	"strconv"
	"strings"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// maxDatagram is the largest of UDP.
const maxDatagram = 1 << 16

// plainRTP is RTP and SRTP with no control connection, by a URL or by SDP.
//
// FFmpeg's protocol opens the sockets, so that its URLs mean what they do there: multicast, interfaces and filters. It
// only hands each datagram over.
type plainRTP struct{ ffmpeg }

// Traits implements [Protocol].
func (plainRTP) Traits() Traits {
	return Traits{Session: true, Connectionless: true, Lossy: true, NeedsPacing: true}
}

// OpenSession implements [SessionProtocol].
func (p plainRTP) OpenSession(ctx context.Context, call SessionCall) (*rtp.Session, shim.Options, error) {
	options, err := parseRTPOptions(&call)
	if err != nil {
		return nil, nil, err
	}
	sockets := &sockets{options: options.socket}
	sockets.ctx, sockets.cancel = context.WithCancel(context.WithoutCancel(ctx))
	stop := context.AfterFunc(ctx, sockets.cancel)
	var session *rtp.Session
	if call.SDP != "" {
		session, err = sockets.openDescribed(call.SDP, options.session)
	} else {
		session, err = sockets.openURL(call.URL, &options)
	}
	if !stop() {
		err = errors.WithStack(context.Cause(ctx))
	}
	if err != nil {
		sockets.close()
		return nil, nil, err
	}
	session.OnClose(sockets.close)
	sockets.deliver(session)
	return session, options.rest, nil
}

// sockets are those of one session, a pair for each track.
type sockets struct {
	ctx     context.Context
	cancel  context.CancelFunc
	options shim.Options

	tracks  []io.ReadCloser
	reading sync.WaitGroup
}

func (s *sockets) open(url string) error {
	socket, _, err := ffmpeg{}.Dial(s.ctx, Call{URL: url, Options: s.options})
	if err == nil {
		s.tracks = append(s.tracks, socket)
	}
	return err
}

func (s *sockets) openDescribed(sdp string, settings rtp.Settings) (*rtp.Session, error) {
	description, err := rtp.Parse(sdp)
	if err != nil {
		return nil, err
	}
	session, err := rtp.NewSession(&description, settings)
	if err != nil {
		return nil, err
	}
	for _, t := range session.Tracks {
		if t.Address == "" || t.Port == 0 {
			return nil, errors.Errorf("its track %d has no address or no port to listen at", t.Index)
		}
		if err := s.open(urlOf(&description, &t)); err != nil {
			return nil, errors.WithMessagef(err, "port %d", t.Port)
		}
	}
	return session, nil
}

// urlOf returns the one at which FFmpeg listens for a track.
func urlOf(d *rtp.Description, t *rtp.Track) string {
	port := strconv.Itoa(t.Port)
	query := url.Values{"localrtpport": {port}}
	included, excluded := d.Filters(t)
	if len(included) > 0 {
		query["sources"] = []string{strings.Join(included, ",")}
	}
	if len(excluded) > 0 {
		query["block"] = []string{strings.Join(excluded, ",")}
	}
	plain := strings.NewReplacer("%2C", ",", "%3A", ":").Replace(query.Encode()) // FFmpeg 7.1 decodes nothing
	return "rtp://" + net.JoinHostPort(t.Address, port) + "?" + plain
}

// openURL waits for the first packet of media, which tells what the session is.
func (s *sockets) openURL(name string, options *rtpOptions) (*rtp.Session, error) {
	if err := s.open("rtp" + name[len(storage.Scheme(name)):]); err != nil {
		return nil, err
	}
	var control []byte // the latest datagram before it
	for {
		datagram := make([]byte, maxDatagram)
		n, err := s.tracks[0].Read(datagram)
		if err != nil {
			return nil, errors.WithStack(err)
		}
		description, err := rtp.Guess(datagram[:n], options.crypto...)
		if errors.Is(err, rtp.ErrNoMedia) {
			control = datagram[:n]
			continue
		} else if err != nil {
			return nil, err
		}
		options.session.Media = rtp.AllMedia()
		session, err := rtp.NewSession(&description, options.session)
		if err == nil {
			session.Deliver(0, control)
			session.Deliver(0, datagram[:n])
		}
		return session, err
	}
}

// deliver begins to read each track on a goroutine of its own.
func (s *sockets) deliver(to *rtp.Session) {
	for track, socket := range s.tracks {
		s.reading.Go(func() {
			datagram := make([]byte, maxDatagram)
			for {
				n, err := socket.Read(datagram)
				if err != nil {
					to.End(err)
					return
				}
				to.Deliver(track, datagram[:n])
			}
		})
	}
}

func (s *sockets) close() {
	s.cancel()
	s.reading.Wait()
	for _, socket := range s.tracks {
		_ = socket.Close() // it was only read
	}
}
