package stage_test

import (
	"testing"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func TestFramerFitsTheLengthOfAUnitThatIsCutShort(t *testing.T) {
	s := avtest.NewStreams(t)
	s.Video.Track.Extradata = []byte{1, 0, 0, 0, 0xFC} // lengths of one byte
	var out recorder
	options := stage.FrameOptions{Traits: muxers.Of(container.MPEGTS), Rejects: &stage.Rejects{}}
	framer, err := stage.NewFramer(outputs(s.Video), options, &out)
	if err != nil {
		t.Fatal(err)
	}
	var packets []av.Packet
	for _, data := range []string{"\x03abc\x08def", "\x03abc\x08d", "\x08d"} {
		p := packet(t, s.Video, none, 0, data)
		p.AV.SetFlags(astiav.NewPacketFlags(astiav.PacketFlagCorrupt))
		packets = append(packets, p)
	}
	run(t, framer, packets...)
	out.expect(t, "\x03abc\x03def \x03abc end")
}

func TestFramerTakesCellHeadersOutOfKLVThatLeavesATransportStream(t *testing.T) {
	s := avtest.NewStreams(t)
	var out recorder
	options := stage.FrameOptions{Traits: muxers.Of(muxers.NUT), Rejects: &stage.Rejects{}}
	framer, err := stage.NewFramer(outputs(s.KLV), options, &out)
	if err != nil {
		t.Fatal(err)
	}
	p := packet(t, s.KLV, none, 0, "\x00\x00\x9F\x00\x02ab\x00\x01\x5F\x00\x02cd")
	if err := shim.PESStreamID.Set(p.AV, []byte{mpegts.HiddenMetadataID}); err != nil {
		t.Fatal(err)
	}
	run(t, framer, p)
	out.expect(t, "abcd end")
}
