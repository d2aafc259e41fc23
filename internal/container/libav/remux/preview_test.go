package remux

import (
	"io"
	"testing"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/mux"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/pkg/errors"
)

// fakeDemuxer gives its packets, and an outage for each that is empty.
type fakeDemuxer struct {
	streams []*av.Stream
	packets []av.Packet
}

func (d *fakeDemuxer) AVStreams() []*av.Stream { return d.streams }

func (d *fakeDemuxer) ReadPacket(empty *astiav.Packet) (av.Packet, error) {
	if len(d.packets) == 0 {
		return av.Packet{}, io.EOF
	}
	p := d.packets[0]
	d.packets = d.packets[1:]
	if p.Stream == nil {
		return p, storage.ErrOutage
	}
	p.Stream.Packets++
	empty.MoveRef(p.AV)
	p.AV = empty
	return p, nil
}

func TestPreviewReadsUpToTheFirstKLVAndGivesAllAgain(t *testing.T) {
	s := avtest.NewStreams(t)
	from := &fakeDemuxer{streams: []*av.Stream{s.Video, s.KLV}, packets: []av.Packet{
		avtest.Packet(t, s.Video, 0, 0, "v"),
		{},
		avtest.Packet(t, s.KLV, 0, 0, "k"),
		avtest.Packet(t, s.Video, 40, 0, "w"),
	}}
	target := &mux.Target{Output: &container.Output{Output: &endpoint.Output{}}, Inner: muxers.Of(container.MPEGTS)}
	v := newPreview(from, target)
	defer v.free()
	if err := v.readAhead(); err != nil || len(from.packets) != 1 || !v.timedKLV[s.KLV] {
		t.Fatalf("%d packets are unread, timed: %v, %v", len(from.packets), v.timedKLV, err)
	}
	p := astiav.AllocPacket()
	defer p.Free()
	for _, want := range []string{"v", "", "k", "w"} {
		_, err := v.ReadPacket(p)
		if string(shim.Bytes(p)) != want || errors.Is(err, storage.ErrOutage) != (want == "") {
			t.Errorf("got %q and %v, want %q", shim.Bytes(p), err, want)
		}
		p.Unref()
	}
}
