package demux

import (
	"slices"
	"testing"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// fakeDemuxer has some packets in its buffers, and goes to the network for the rest.
type fakeDemuxer struct {
	streams  []*astiav.Stream
	packets  []av.Packet
	buffered int
	reads    uint64
}

func (d *fakeDemuxer) Streams() []*astiav.Stream { return slices.Clone(d.streams) }
func (d *fakeDemuxer) IOCount() uint64           { return d.reads }

func (d *fakeDemuxer) ReadFrame(p *astiav.Packet) error {
	if len(d.packets) == 0 {
		return astiav.ErrEof
	}
	if d.buffered == 0 {
		d.reads++
	} else {
		d.buffered--
	}
	p.MoveRef(d.packets[0].AV)
	d.packets = d.packets[1:]
	return nil
}

func TestBufferedPacketsAreTimedBackFromTheFirstThatIsNot(t *testing.T) {
	video := avtest.NewStreams(t).Video
	from := &fakeDemuxer{streams: []*astiav.Stream{video.AV}, buffered: 3}
	for _, pts := range []int64{avtest.None, 1000, 1040, 1080, 1120} {
		from.packets = append(from.packets, avtest.Packet(t, video, pts, 0, "v"))
	}
	var ahead readAhead
	defer ahead.free()
	ahead.catchUp(from, from, time.Now().Add(-time.Hour))
	var ages []int64
	for _, early := range ahead.packets {
		ages = append(ages, ahead.packets[len(ahead.packets)-1].arrived.Sub(early.arrived).Milliseconds())
	}
	if !slices.Equal(ages, []int64{80, 80, 40, 0}) {
		t.Errorf("ages: %v", ages)
	}
}

func TestDataIsKLVIfItsFirstPacketSaysSo(t *testing.T) {
	for _, c := range []struct {
		packets      []string
		isRTP, isKLV bool
	}{
		{[]string{"", klv.KeyPrefix}, false, true},
		{[]string{"the end of an item", klv.KeyPrefix}, false, false},
		{[]string{"the end of an item", klv.KeyPrefix}, true, true},
		{[]string{"<xml/>", klv.KeyPrefix}, true, false},
	} {
		data := avtest.NewStreams(t).KLV
		data.AV.CodecParameters().SetCodecID(astiav.CodecIDNone)
		from := &fakeDemuxer{streams: []*astiav.Stream{data.AV}}
		for _, text := range c.packets {
			from.packets = append(from.packets, avtest.Packet(t, data, 0, 0, text))
		}
		var ahead readAhead
		sniffKLV(from, &ahead, c.isRTP, false)
		ahead.free()
		if got := data.CodecID() == astiav.CodecIDSmpteKlv; got != c.isKLV {
			t.Errorf("%+v: got %t", c, got)
		}
	}
}
