package rtp_test

import (
	"bytes"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/pion/rtp"
	"github.com/pion/srtp/v3"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

var (
	secret     = bytes.Repeat([]byte("key"), 10)
	cryptoLine = "a=crypto:1 AES_CM_128_HMAC_SHA1_80 inline:" + base64.StdEncoding.EncodeToString(secret)
)

// encrypter returns a new sender's SRTP.
func encrypter(t *testing.T, secret []byte) *srtp.Context {
	t.Helper()
	context, err := srtp.CreateContext(secret[:16], secret[16:], srtp.ProtectionProfileAes128CmHmacSha1_80)
	clitest.Must(t, err)
	return context
}

// sendRun sends packets as one sender does, with a key unless that is nil.
func sendRun(t *testing.T, send func([]byte), packets []*rtp.Packet, secret []byte) {
	t.Helper()
	var context *srtp.Context
	if secret != nil {
		context = encrypter(t, secret)
	}
	for _, p := range packets {
		data := bytesOf(t, p)
		if context != nil {
			var err error
			data, err = context.EncryptRTP(nil, data, nil)
			clitest.Must(t, err)
		}
		send(data)
	}
}

func sayGoodbye(t *testing.T, send func([]byte), secret []byte) {
	t.Helper()
	data := goodbye(t)
	if secret != nil {
		var err error
		data, err = encrypter(t, secret).EncryptRTCP(nil, data, nil)
		clitest.Must(t, err)
	}
	send(data)
}

func TestSenderRestarts(t *testing.T) {
	pictures := oracle.Pictures(t, frames, 2)
	first := start{1, 65500, 1 << 31} // its numbers wrap, which SRTP counts
	next := first.number + uint16(len(first.packets(pictures)))
	for name, second := range map[string]start{
		"another SSRC":           {2, 1000, 7},
		"far numbers":            {1, 40000, 7},
		"numbers a little back":  {1, next - 20, 7},
		"numbers a little ahead": {1, next + 20, 7},
		"all numbers the same":   first,
	} {
		for line, secret := range map[string][]byte{"": nil, cryptoLine: secret} {
			t.Run(fmt.Sprintf("%s, SRTP %t", name, secret != nil), func(t *testing.T) {
				t.Parallel()
				r, send := receiveSDP(t, line)
				sendRun(t, send, first.packets(pictures), secret)
				if second == first { // at once, they would be duplicates
					time.Sleep(time.Second)
				}
				sendRun(t, send, second.packets(pictures), secret)
				sayGoodbye(t, send, secret)
				stamps := r.finish(t)
				if len(stamps) != 2*frames {
					t.Fatalf("it has %d frames", len(stamps))
				}
				mediatest.Equal(t, "breaks", []int{frames}, breaks(stamps))
				mediatest.Equal(t, "the break is flagged", discontinuous, stamps[frames].Status&discontinuous)
				sums := oracle.Checksums(t, r.out)
				mediatest.Equal(t, "pictures", sums[:frames], sums[frames:])
				mediatest.Mentions(t, r.warnings, "the sender has restarted")
				mediatest.Mentions(t, mediatest.Verdict(t, r.out, media.Options{}), "pass")
			})
		}
	}
}

func TestNewSSRCWithTheSameClockIsNoBreak(t *testing.T) {
	t.Parallel()
	packets := start{1, 100, 7}.packets(oracle.Pictures(t, frames, 0))
	for _, p := range packets[len(packets)/2:] {
		p.SSRC = 2
		p.SequenceNumber += 30000
	}
	r, send := receiveSDP(t, "")
	sendRun(t, send, packets, nil)
	sayGoodbye(t, send, nil)
	isWhole(t, r.finish(t), frames)
}

func TestDuplicatesAndDisorder(t *testing.T) {
	t.Parallel()
	packets := start{1, 65500, 7}.packets(oracle.Pictures(t, frames, 2))
	var twice []*rtp.Packet
	for i, p := range packets {
		twice = append(twice, p, p, packets[max(i-9, 0)])
	}
	twice = append(twice, packets[len(packets)-5:]...)

	r, send := receiveSDP(t, "")
	disordered := slices.Clone(twice)
	for part := range slices.Chunk(disordered, 7) {
		slices.Reverse(part)
	}
	sendRun(t, send, disordered, nil)
	sayGoodbye(t, send, nil)
	isWhole(t, r.finish(t), frames)
	mediatest.Equal(t, "warnings", "", r.warnings)

	overTCP := record(t, oracle.ServeRTSP(t, interleaved(t, 0, twice), h264Track), "out.ts", fromStart(tcp))
	isWhole(t, overTCP.finish(t), frames)
	mediatest.Equal(t, "pictures", oracle.Checksums(t, overTCP.out), oracle.Checksums(t, r.out))
}

func TestPacketsThatAreLeftOutAreNamed(t *testing.T) {
	t.Parallel()
	pictures := oracle.Pictures(t, frames, 0)
	own, other := start{1, 100, 7}.packets(pictures), start{2, 9000, 1 << 30}.packets(pictures)
	r, send := receiveSDP(t, cryptoLine)
	for i := range own {
		sendRun(t, send, own[i:i+1], secret)
		if i < len(own)/4 {
			sendRun(t, send, other[i:i+1], secret)
			sendRun(t, send, other[i:i+1], bytes.ToUpper(secret))
		}
		time.Sleep(5 * time.Millisecond)
	}
	sayGoodbye(t, send, secret)
	isWhole(t, r.finish(t), frames)
	mediatest.Mentions(t, r.warnings, "a second sender", "wrong key")
}

func TestTransportStreamComesWhole(t *testing.T) {
	source := oracle.Make(t, "in.ts", "-i {} -c copy", oracle.Fixture("h264"))
	key := base64.StdEncoding.EncodeToString(secret)
	for _, c := range []struct {
		url         string
		payloadType uint8
		secret      []byte
		options     []string
	}{
		{"rtp://HOST?localaddr=127.0.0.1", 33, nil, nil},
		{"rtp://HOST", 101, nil, []string{"localaddr=127.0.0.1"}},
		{"srtp://HOST?localaddr=127.0.0.1", 33, secret,
			[]string{"srtp_in_suite=AES_CM_128_HMAC_SHA1_80", "srtp_in_params=" + key}},
	} {
		t.Run(c.url, func(t *testing.T) {
			t.Parallel()
			address := clitest.FreeAddress(t, "udp")
			r := record(t, strings.Replace(c.url, "HOST", address, 1), "out.ts", fromStart(c.options...))
			r.listens(t, "udp", address)
			var packets []*rtp.Packet
			for payload := range slices.Chunk(oracle.Read(t, source), 7*oracle.PacketSize) {
				header := rtp.Header{Version: 2, PayloadType: c.payloadType, SequenceNumber: uint16(len(packets))}
				packets = append(packets, &rtp.Packet{Header: header, Payload: payload})
			}
			send := sendTo(t, address)
			sendRun(t, send, packets, c.secret)
			sayGoodbye(t, send, c.secret)
			mediatest.Equal(t, "frames", oracle.Frames, len(r.finish(t)))
			stamped := mediatest.Stamped(t, source, "file.ts", mediatest.FromStart())
			mediatest.Equal(t, "packets", oracle.Probe(t, stamped).Of(0), oracle.Probe(t, r.out).Of(0))
		})
	}
}

func TestURLOfADynamicTypeAsksForSDP(t *testing.T) {
	t.Parallel()
	address := clitest.FreeAddress(t, "udp")
	r := record(t, "rtp://"+address, "out.ts", fromStart("localaddr=127.0.0.1"))
	r.listens(t, "udp", address)
	sendRun(t, sendTo(t, address), start{}.packets(oracle.Pictures(t, 1, 0)), nil)
	mediatest.Mentions(t, fmt.Sprint(<-r.ended), "payload type 96", ".sdp file")
}

// FFmpeg sends by its own SDP, and each track must come out as it went in.
func TestCodecsOfOtherSenders(t *testing.T) {
	for _, c := range []struct{ video, audio, out string }{
		{"libx264 -bf 0", "aac", "out.mp4"},
		{"libx265 -x265-params log-level=none", "pcm_mulaw -ar 8000", "out.mkv"},
		{"mpeg2video", "mp2", "out.ts"},
		{"libx264", "libopus", "out.mkv"},
	} {
		for _, transport := range []string{"tcp", "udp"} {
			t.Run(c.video+" "+c.audio+" "+transport, func(t *testing.T) {
				t.Parallel()
				source := oracle.Make(t, "in.nut", "-f lavfi -i testsrc=s=64x48:r=25:d=2 -f lavfi -i sine=d=2:r=48000 "+
					"-pix_fmt yuv420p -c:v "+c.video+" -c:a "+c.audio)
				address := clitest.FreeAddress(t, "tcp")
				r := record(t, "rtsp://"+address+"/a", c.out, fromStart("rtsp_flags=listen"))
				r.listens(t, "tcp", address)
				oracle.Run(t, "ffmpeg", "-nostdin", "-v", "error", "-readrate", "8", "-i", source, "-c", "copy",
					"-f", "rtsp", "-rtsp_transport", transport, "rtsp://"+address+"/a")
				isWhole(t, r.finish(t), frames)
				mediatest.Equal(t, "pictures", oracle.Checksums(t, source), oracle.Checksums(t, r.out))
				sent, got := soundOf(t, source), soundOf(t, r.out)
				if got < sent*85/100 || got > sent*105/100 { // FFmpeg never sends the last packet that it has gathered
					t.Errorf("it has %d bytes of sound, of %d", got, sent)
				}
			})
		}
	}
}

func soundOf(t *testing.T, path string) int {
	t.Helper()
	sound, _ := oracle.Run(t, "ffmpeg", "-nostdin", "-v", "error", "-i", path, "-vn", "-ac", "1", "-f", "u8", "-")
	return len(sound)
}
