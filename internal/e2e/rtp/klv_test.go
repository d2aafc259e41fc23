package rtp_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// KLV comes once a second, just before its frame, and an hour passes in the restart.
func TestFirstFrameAfterARestartHasItsOwnKLV(t *testing.T) {
	t.Parallel()
	video, metadata := clitest.FreeAddress(t, "udp"), clitest.FreeAddress(t, "udp")
	port := func(address string) string { return address[strings.Index(address, ":")+1:] }
	text := fmt.Sprintf("v=0\nc=IN IP4 127.0.0.1\nm=video %s RTP/AVP 96\na=rtpmap:96 H264/90000\n"+
		"m=application %s RTP/AVP 96\na=rtpmap:96 SMPTE336M/90000\n", port(video), port(metadata))
	options := withOptions(media.Options{Source: media.Source{KLV: true}}, "localaddr=127.0.0.1")
	r := record(t, oracle.Write(t, "in.sdp", []byte(text)), "out.ts", options)
	r.listens(t, "udp", metadata)

	count := func(frame int) uint64 {
		passed := time.Duration(frame)*frameTime + time.Duration(frame/frames)*time.Hour
		return oracle.StartCount + uint64(passed.Microseconds())
	}
	sendVideo, sendKLV := sendTo(t, video), sendTo(t, metadata)
	for run, s := range []start{{1, 1000, 1 << 30}, {2, 50, 7}} {
		for i, packets := range byFrame(t, s, frames, 0) {
			if i%25 == 0 {
				header := packets[len(packets)-1].Header
				header.SequenceNumber = s.number + uint16(i/25)
				sendKLV(bytesOf(t, &rtp.Packet{Header: header, Payload: oracle.ST0601(count(run*frames + i))}))
			}
			sendRun(t, sendVideo, packets, nil)
			time.Sleep(frameTime * 3 / 4)
		}
	}
	sayGoodbye(t, sendVideo, nil)
	sayGoodbye(t, sendKLV, nil)
	stamps := r.finish(t)
	mediatest.Equal(t, "frames", 2*frames, len(stamps))
	for i, s := range stamps {
		if s.Count != count(i) {
			t.Fatalf("frame %d has %d, and not %d; %s", i, s.Count, count(i), r.warnings)
		}
	}
}
