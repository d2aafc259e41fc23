package cli_test

import (
	"net"
	"os"
	"regexp"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/bluenviron/gortsplib/v5"
	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/description"
	"github.com/bluenviron/gortsplib/v5/pkg/format"
	"github.com/bluenviron/mediacommon/v2/pkg/codecs/mpeg4audio"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pion/rtp"
)

// rtspHandler serves one stream to whoever asks.
type rtspHandler struct {
	ready  sync.RWMutex
	stream *gortsplib.ServerStream
}

func (h *rtspHandler) answer() (*base.Response, *gortsplib.ServerStream, error) {
	h.ready.RLock()
	defer h.ready.RUnlock()
	return &base.Response{StatusCode: base.StatusOK}, h.stream, nil
}

func (h *rtspHandler) OnDescribe(
	*gortsplib.ServerHandlerOnDescribeCtx,
) (*base.Response, *gortsplib.ServerStream, error) {
	return h.answer()
}

func (h *rtspHandler) OnSetup(*gortsplib.ServerHandlerOnSetupCtx) (*base.Response, *gortsplib.ServerStream, error) {
	return h.answer()
}

func (h *rtspHandler) OnPlay(*gortsplib.ServerHandlerOnPlayCtx) (*base.Response, error) {
	return &base.Response{StatusCode: base.StatusOK}, nil
}

// rtspMedia returns what a server announces for ffmpeg's muxer of a name. Beside H.264 it announces sound, and sends
// none.
func rtspMedia(muxer string) (medias []*description.Media) {
	add := func(kind description.MediaType, f format.Format) {
		medias = append(medias, &description.Media{Type: kind, Formats: []format.Format{f}})
	}
	if strings.HasPrefix(muxer, "rtp_mpegts") {
		add(description.MediaTypeVideo, &format.MPEGTS{})
		return medias
	}
	add(description.MediaTypeVideo, &format.H264{PayloadTyp: 96, PacketizationMode: 1})
	add(description.MediaTypeAudio, &format.MPEG4Audio{
		PayloadTyp: 97, SizeLength: 13, IndexLength: 3, IndexDeltaLength: 3,
		Config: &mpeg4audio.AudioSpecificConfig{Type: mpeg4audio.ObjectTypeAACLC, SampleRate: 48000, ChannelConfig: 1},
	})
	return medias
}

// rtspCamera has gortsplib serve what ffmpeg sends of a transport stream in RTP, over TCP and UDP, so that a client
// joins it anywhere.
func rtspCamera(t *testing.T, address, muxer, video string) (kill func()) {
	t.Helper()
	handler := &rtspHandler{}
	handler.ready.Lock()
	server := &gortsplib.Server{Handler: handler, RTSPAddress: address}
	clitest.Eventually(t, "two ports in a row are free", func() bool {
		free, err := net.ResolveUDPAddr("udp", clitest.FreeAddress(t, "udp"))
		clitest.Must(t, err)
		server.UDPRTPAddress = "127.0.0.1:" + strconv.Itoa(free.Port&^1)
		server.UDPRTCPAddress = "127.0.0.1:" + strconv.Itoa(free.Port|1)
		return server.Start() == nil
	})
	stream := &gortsplib.ServerStream{Server: server, Desc: &description.Session{Medias: rtspMedia(muxer)}}
	clitest.Must(t, stream.Initialize())
	handler.stream = stream
	handler.ready.Unlock()

	socket, err := net.ListenUDP("udp", &net.UDPAddr{IP: net.IPv4(127, 0, 0, 1)})
	clitest.Must(t, err)
	port := strconv.Itoa(socket.LocalAddr().(*net.UDPAddr).Port)
	sender := clitest.Launch(t, "ffmpeg -nostdin -v error -re -i "+video+" -c copy -f "+muxer,
		"rtp://127.0.0.1:"+port+"?localaddr=127.0.0.1&pkt_size=1400&rtcpport="+port)
	var forwarding sync.WaitGroup
	forwarding.Go(func() {
		for video := stream.Desc.Medias[0]; ; {
			buffer := make([]byte, 1500)
			packet := &rtp.Packet{}
			n, err := socket.Read(buffer)
			if err != nil {
				return
			}
			// The rest is RTCP.
			if packet.Unmarshal(buffer[:n]) == nil && packet.PayloadType == video.Formats[0].PayloadType() {
				_ = stream.WritePacketRTP(video, packet) // the recording will show any loss
			}
		}
	})
	kill = sync.OnceFunc(func() {
		sender.Kill()
		_ = socket.Close()
		forwarding.Wait()
		stream.Close()
		server.Close()
	})
	t.Cleanup(kill)
	return kill
}

// A client joins at any frame of a long group, and then has neither parameter sets nor a DTS to order the frames by.
func TestRTSPRecordingPassesWhereverItJoins(t *testing.T) {
	oracle.Slow(t)
	address := clitest.FreeAddress(t, "tcp")
	rtspCamera(t, address, "rtp", oracle.Make(t, "in.ts", "-f lavfi -i testsrc2=s=64x48:r=25:d=300 -c:v libx264 "+
		"-preset veryfast -x264-params keyint=100:scenecut=0:bframes=3:b-adapt=0"))
	var recorders []*clitest.Background
	for i := range 8 {
		transport := []string{"tcp", "udp"}[i%2]
		name := []string{"out.ts", "out.mp4", "out.mkv"}[i%3]
		recorders = append(recorders, clitest.Launch(t, "mispstamp insert --start now --status-every 1s --in-option "+
			"rtsp_transport="+transport, "rtsp://"+address+"/a", oracle.Temp(t, name)))
		time.Sleep(170 * time.Millisecond)
	}
	for _, recorder := range recorders {
		recorder.Until(t, "it has a whole group", func() bool {
			return regexp.MustCompile(`status: [2-9]\d\d of`).Match(recorder.Log.Bytes())
		})
		clitest.Must(t, recorder.Process.Signal(os.Interrupt))
		recorder.Exits(t, 0, "closed and kept")
		out := recorder.Args[len(recorder.Args)-1]
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Strict: true}))
		counts := oracle.Decode(t, out, 0).Counts()
		if len(counts) < 100 || counts[50]-counts[0] != 2e6 {
			t.Errorf("%s: ffmpeg decodes the counts %v", out, counts)
		}
	}
}
