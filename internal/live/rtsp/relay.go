package rtsp

import (
	"net"
	"sync"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pion/rtcp"
	pion "github.com/pion/rtp"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/live/rtp"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// packetSource is gortsplib's client, or a session of its server.
type packetSource interface {
	OnPacketRTPAny(gortsplib.OnPacketRTPAnyFunc)
	OnPacketRTCPAny(gortsplib.OnPacketRTCPAnyFunc)
}

// route is the way by which a session's packets come.
type route uint32

const (
	byConnection route = iota // over TCP, through gortsplib
	byDatagrams               // over UDP, through gortsplib
	byTap                     // over UDP, and past it
)

// relay hands a session the packets that gortsplib has read. Medias are all that were described.
func relay(from packetSource, medias []*description.Media, to *rtp.Session, current func() route) {
	tracks := map[*description.Media]int{}
	for i, t := range to.Tracks {
		tracks[medias[t.Index]] = i
	}
	deliver := func(media *description.Media, marshal func() ([]byte, error)) {
		track, isWanted := tracks[media]
		by := current()
		if !isWanted || by == byTap {
			return
		}
		switch data, err := marshal(); {
		case err != nil:
		case by == byConnection:
			to.DeliverReliably(track, data)
		default:
			to.Deliver(track, data)
		}
	}
	from.OnPacketRTPAny(func(media *description.Media, _ format.Format, p *pion.Packet) { deliver(media, p.Marshal) })
	from.OnPacketRTCPAny(func(media *description.Media, p rtcp.Packet) { deliver(media, p.Marshal) })
}

// refusals warns once of the packets of media that gortsplib does not pass on.
type refusals struct {
	warn warn.Func
	once sync.Once
}

func (r *refusals) note(err error) {
	isMedia := errors.As(err, new(liberrors.ErrClientRTPPacketUnknownPayloadType)) ||
		errors.As(err, new(liberrors.ErrClientRTPPacketTooBigUDP))
	if isMedia {
		r.once.Do(func() { r.warn.Printf(warning.DataDropped, "packets are left out: %s", err) })
	}
}

// maxDatagram is the largest of UDP.
const maxDatagram = 1 << 16

// tap is a socket of gortsplib's that shows each datagram as it comes. By itself gortsplib drops those of more than
// 1472 bytes, loses 64 packets when a sender restarts, and after a loss holds a track up for 64 more, which of KLV is a
// minute's worth.
type tap struct {
	*net.UDPConn
	show   func(datagram []byte)
	buffer []byte
}

// ReadFrom implements [net.PacketConn].
func (t *tap) ReadFrom(into []byte) (int, net.Addr, error) {
	n, from, err := t.UDPConn.ReadFrom(t.buffer)
	if err != nil {
		return 0, from, err
	}
	t.show(t.buffer[:n])
	return copy(into, t.buffer[:n]), from, nil
}
