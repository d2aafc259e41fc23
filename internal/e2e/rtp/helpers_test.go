// Package rtp_test records sessions of RTP and RTSP through the whole product, from senders that misbehave.
package rtp_test

import (
	"encoding/binary"
	"fmt"
	"net"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/pion/rtcp"
	"github.com/pion/rtp"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

const (
	frames        = 50
	frameTime     = 40 * time.Millisecond
	frameTicks    = 3600
	h264Track     = "m=video 0 RTP/AVP 96\r\na=rtpmap:96 H264/90000"
	discontinuous = 0x40 // in a stamp's status
)

// taken is when the first frame was.
var taken = time.Date(2023, 11, 14, 22, 13, 20, 360e6, time.UTC)

func ntp(t time.Time) uint64 { return uint64(t.Unix()+2208988800)<<32 | uint64(t.Nanosecond())<<32/1e9 }

// start is the numbers with which a sender begins.
type start struct {
	ssrc      uint32
	number    uint16
	timestamp uint32
}

// packets returns those of some pictures, one for each NAL unit.
func (s start) packets(pictures []oracle.Picture) (packets []*rtp.Packet) {
	for _, p := range pictures {
		for i, unit := range p.Units {
			packets = append(packets, &rtp.Packet{Payload: unit, Header: rtp.Header{
				Version:        2,
				PayloadType:    96,
				Marker:         i == len(p.Units)-1,
				SSRC:           s.ssrc,
				SequenceNumber: s.number + uint16(len(packets)),
				Timestamp:      s.timestamp + uint32(p.Shown*frameTicks),
			}})
		}
	}
	return packets
}

type marshaler interface{ Marshal() ([]byte, error) }

func bytesOf(t *testing.T, p marshaler) []byte {
	t.Helper()
	data, err := p.Marshal()
	clitest.Must(t, err)
	return data
}

// goodbye returns a packet of RTCP that ends a session. It has a reason, since FFmpeg passes over short packets.
func goodbye(t *testing.T) []byte {
	return bytesOf(t, &rtcp.Goodbye{Sources: []uint32{1}, Reason: "the end"})
}

func withOptions(options media.Options, pairs ...string) media.Options {
	options.Timeout = time.Minute
	options.InputOptions = map[string]string{}
	for _, pair := range pairs {
		key, value, _ := strings.Cut(pair, "=")
		options.InputOptions[key] = value
	}
	return options
}

func fromStart(pairs ...string) media.Options { return withOptions(mediatest.FromStart(), pairs...) }

func fromCamera(pairs ...string) media.Options {
	return withOptions(media.Options{Source: media.Source{Camera: true}, Scale: stamp.POSIX}, pairs...)
}

// recording is an insert in the background.
type recording struct {
	out   string
	ended chan error

	mutex    sync.Mutex
	warnings string
}

func record(t *testing.T, in, name string, options media.Options) *recording {
	r := &recording{out: oracle.Temp(t, name), ended: make(chan error, 1)}
	options.OnWarning = func(w warning.Warning) {
		r.mutex.Lock()
		defer r.mutex.Unlock()
		r.warnings += fmt.Sprintf("%s: %s\n", w.Code, w.Message)
	}
	go func() {
		_, err := media.Insert(t.Context(), in, r.out, options)
		r.ended <- err
	}()
	return r
}

// listens waits until it has bound an address.
func (r *recording) listens(t *testing.T, network, address string) {
	t.Helper()
	clitest.Eventually(t, "it listens", func() bool {
		return len(r.ended) > 0 || clitest.IsBound(t, network, address)
	})
}

// finish waits for its end, and returns what ffmpeg decodes of it.
func (r *recording) finish(t *testing.T) []oracle.Stamp {
	t.Helper()
	if err := <-r.ended; err != nil {
		t.Fatalf("%v, after the warnings %q", err, r.warnings)
	}
	return oracle.Decode(t, r.out, 0).Stamps
}

// receiveSDP begins to record H.264 by a file of SDP with some more lines. It returns what sends a datagram there.
func receiveSDP(t *testing.T, more string) (*recording, func([]byte)) {
	t.Helper()
	address := clitest.FreeAddress(t, "udp")
	_, port, _ := strings.Cut(address, ":")
	text := "v=0\nc=IN IP4 127.0.0.1\n" + strings.Replace(h264Track, " 0 ", " "+port+" ", 1) + "\n" + more
	r := record(t, oracle.Write(t, "in.sdp", []byte(text)), "out.ts", fromStart("localaddr=127.0.0.1"))
	r.listens(t, "udp", address)
	return r, sendTo(t, address)
}

// sendTo returns what sends a datagram, slowly enough for no socket's buffer to fill.
func sendTo(t *testing.T, address string) func([]byte) {
	t.Helper()
	socket, err := (&net.Dialer{}).DialContext(t.Context(), "udp", address)
	clitest.Must(t, err)
	t.Cleanup(func() { _ = socket.Close() })
	return func(datagram []byte) {
		_, _ = socket.Write(datagram) // the recording will show any loss
		time.Sleep(time.Millisecond)
	}
}

// breaks returns the frames whose stamps are not a frame after the one before, or say that they are not.
func breaks(stamps []oracle.Stamp) (at []int) {
	for i := 1; i < len(stamps); i++ {
		step := time.Duration(stamps[i].Count-stamps[i-1].Count) * time.Microsecond
		if step != frameTime || stamps[i].Status&discontinuous != 0 {
			at = append(at, i)
		}
	}
	return at
}

// isWhole checks that a recording has so many frames, with no break in their time.
func isWhole(t *testing.T, stamps []oracle.Stamp, count int) {
	t.Helper()
	mediatest.Equal(t, "frames", count, len(stamps))
	mediatest.Equal(t, "breaks", nil, breaks(stamps))
}

// withRecordingTime gives a packet ONVIF's extension for replay.
func withRecordingTime(t *testing.T, p *rtp.Packet, recorded time.Time) {
	t.Helper()
	p.Extension = true
	p.ExtensionProfile = 0xABAC
	clitest.Must(t, p.SetExtension(0, append(binary.BigEndian.AppendUint64(nil, ntp(recorded)), 0, 4, 0, 0)))
}
