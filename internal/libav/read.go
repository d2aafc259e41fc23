package libav

import (
	"time"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/pkg/errors"
)

// retryPause is how long to wait for a live demuxer that has nothing yet.
const retryPause = 2 * time.Millisecond

// Read implements [container.Reader].
func (in *Input) Read() (container.Packet, error) {
	for {
		in.packet.Unref()
		s, err := in.readPacket(in.packet)
		if err != nil {
			return container.Packet{}, err
		}
		if in.unprobed {
			in.packet.SetDts(astiav.NoPtsValue)
		}
		if s.Kind == container.Video || s.Kind == container.KLV {
			return container.Packet{Stream: &s.Stream, Packet: astiavbsf.View(in.packet)}, nil
		}
		s.av.SetDiscard(astiav.DiscardAll)
	}
}

// readPacket reads the next packet of any stream. It returns [io.EOF] at the end, also of a file that is cut short.
func (in *Input) readPacket(p *astiav.Packet) (*inputStream, error) {
	if in.watchdog != nil {
		in.watchdog.Reset(in.source.Timeout)
		defer in.watchdog.Stop()
	}
	err := in.context.ReadFrame(p)
	for errors.Is(err, astiav.ErrEagain) && in.interruption() == nil {
		time.Sleep(retryPause)
		err = in.context.ReadFrame(p)
	}
	if err != nil {
		return nil, in.end(err)
	}
	if p.StreamIndex() >= len(in.streams) {
		in.discover()
	}
	s := in.streams[p.StreamIndex()]
	if shim.Encryption.OfPacket(p) != nil {
		return nil, container.InStream(s.Index, errors.New("it is encrypted"))
	}
	s.packets++
	if p.Flags().Has(astiav.PacketFlagCorrupt) {
		in.corrupt++
	}
	if p.Pos() > 0 {
		in.source.Events.Progress(p.Pos())
	}
	return s, nil
}
