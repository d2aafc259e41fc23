package live

import (
	"cmp"
	"io"
)

// packetsInDatagram is as many of a transport stream as an Ethernet frame holds.
const packetsInDatagram = 7

// datagrams sends whole packets, a datagram's worth at a time.
type datagrams struct {
	to         io.WriteCloser
	pending    []byte
	packetSize int
	isPrompt   bool // fewer are sent sooner than kept waiting
}

func newDatagrams(to io.WriteCloser, packetSize int, isPrompt bool) *datagrams {
	pending := make([]byte, 0, packetsInDatagram*packetSize)
	return &datagrams{to: to, pending: pending, packetSize: packetSize, isPrompt: isPrompt}
}

// Write implements [io.Writer].
func (d *datagrams) Write(data []byte) (int, error) {
	for rest := data; len(rest) > 0; {
		n := min(len(rest), cap(d.pending)-len(d.pending))
		d.pending = append(d.pending, rest[:n]...)
		rest = rest[n:]
		if len(d.pending) == cap(d.pending) || (d.isPrompt && len(d.pending)%d.packetSize == 0) {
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

// Close implements [io.Closer].
func (d *datagrams) Close() error {
	errSend := d.send()
	errClose := d.to.Close()
	return cmp.Or(errSend, errClose)
}
