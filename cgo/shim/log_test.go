package shim_test

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pion/rtp"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// Each test here has the FFmpeg that is linked log one of the messages that log.c knows by its words.

func newWatch(t *testing.T) *shim.Watch {
	t.Helper()
	astiav.SetLogLevel(astiav.LogLevelQuiet)
	ctx, cancel := context.WithTimeout(t.Context(), time.Minute)
	t.Cleanup(cancel)
	watch, err := shim.NewWatch(ctx)
	clitest.Must(t, err)
	t.Cleanup(watch.Free)
	return watch
}

func dictionary(t *testing.T, options shim.Options) *astiav.Dictionary {
	t.Helper()
	d, err := options.Over(nil)
	clitest.Must(t, err)
	t.Cleanup(d.Free)
	return d
}

func openInput(t *testing.T, watch *shim.Watch, url string, options shim.Options) *astiav.FormatContext {
	t.Helper()
	input := astiav.AllocFormatContext()
	watch.Attach(input)
	clitest.Must(t, watch.Explain(input.OpenInput(url, nil, dictionary(t, options))))
	t.Cleanup(input.CloseInput)
	return input
}

func readToEnd(input *astiav.FormatContext) {
	packet := astiav.AllocPacket()
	defer packet.Free()
	for input.ReadFrame(packet) == nil {
		packet.Unref()
	}
}

func wantLogged(t *testing.T, watch *shim.Watch, kind shim.LogKind, words string) {
	t.Helper()
	got := watch.TakeLog()
	if got.Kind != kind || !strings.Contains(got.Text, words) {
		t.Errorf("FFmpeg %s logged %+v, want the kind %d with %q", shim.Version(), got, kind, words)
	}
	if watch.HasLost() != (kind == shim.LogLoss) {
		t.Errorf("HasLost is %t", watch.HasLost())
	}
}

// playlist returns one of HLS whose segments lie beside it, and are numbered from first.
func playlist(first int, segments ...string) string {
	text := fmt.Sprintf("#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:%d\n", first)
	for _, name := range segments {
		text += "#EXTINF:0.1,\n" + name + "\n"
	}
	return text
}

const endOfPlaylist = "#EXT-X-ENDLIST\n"

func write(t *testing.T, path, text string) {
	t.Helper()
	clitest.Must(t, os.WriteFile(path, []byte(text), 0o600))
}

func TestLogTellsOfASegmentThatIsMissing(t *testing.T) {
	segment := oracle.Make(t, "there.ts", "-i {} -c copy", oracle.Fixture("h264"))
	list := filepath.Join(filepath.Dir(segment), "list.m3u8")
	write(t, list, playlist(0, "there.ts", "missing.ts", "there.ts")+endOfPlaylist)

	watch := newWatch(t)
	readToEnd(openInput(t, watch, list, nil))
	wantLogged(t, watch, shim.LogLoss, "failed too many times")
}

func TestLogTellsOfSegmentsThatHaveExpired(t *testing.T) {
	segment := oracle.Make(t, "there.ts", "-i {} -c copy", oracle.Fixture("h264"))
	list := filepath.Join(filepath.Dir(segment), "list.m3u8")
	// FFmpeg may read all of the first list while it opens it, and would then wait for more.
	write(t, list, playlist(0, strings.Fields(strings.Repeat("there.ts ", 20))...))

	watch := newWatch(t)
	input := openInput(t, watch, list, shim.Options{"live_start_index": "0"})
	write(t, list, playlist(100, "there.ts")+endOfPlaylist)
	readToEnd(input)
	wantLogged(t, watch, shim.LogLoss, "expired")
}

func TestLogTellsOfAFileThatCannotBeRenamed(t *testing.T) {
	// The muxer writes its playlist under another name, and cannot rename that to the name of a folder.
	list := oracle.Temp(t, "list.m3u8")
	clitest.Must(t, os.Mkdir(list, 0o700))
	watch := newWatch(t)
	input := openInput(t, watch, oracle.Fixture("h264"), nil)
	clitest.Must(t, input.FindStreamInfo(nil))
	output, err := astiav.AllocOutputFormatContext(nil, "hls", list)
	clitest.Must(t, err)
	defer output.Free()
	watch.Attach(output)
	clitest.Must(t, input.Streams()[0].CodecParameters().Copy(output.NewStream(nil).CodecParameters()))
	packet := astiav.AllocPacket()
	defer packet.Free()

	clitest.Must(t, output.WriteHeader(nil))
	clitest.Must(t, input.ReadFrame(packet))
	clitest.Must(t, output.WriteFrame(packet))
	_ = output.WriteTrailer() // whether or not this fails, the log must tell
	wantLogged(t, watch, shim.LogLoss, "failed to rename")
}

func TestLogTellsOfDamageInNUT(t *testing.T) {
	const syncpoint = "NK\xe4\xad\xee\xca\x45\x69"
	data := oracle.Read(t, oracle.Make(t, "whole.nut", "-i {} -c copy", oracle.Fixture("h264")))
	// A code that begins as a start code and is none is passed over with no error.
	at := bytes.LastIndex(data, []byte(syncpoint))
	if at == bytes.Index(data, []byte(syncpoint)) {
		t.Fatal("the file has no second syncpoint")
	}
	data[at+1] = 0

	watch := newWatch(t)
	readToEnd(openInput(t, watch, oracle.Write(t, "damaged.nut", data), nil))
	wantLogged(t, watch, shim.LogError, "syncing from")
}

func TestLogTellsOfTheEndOfDASHSegments(t *testing.T) {
	// The manifest promises more than the one segment that there is.
	const manifest = `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" profiles="urn:mpeg:dash:profile:isoff-live:2011"
		type="static" mediaPresentationDuration="PT3S"><Period><AdaptationSet contentType="video">
		<Representation id="0" mimeType="video/mp2t" bandwidth="1">
		<SegmentTemplate timescale="1" duration="1" startNumber="1" media="$Number$.ts"/>
		</Representation></AdaptationSet></Period></MPD>`
	segment := oracle.Make(t, "1.ts", "-i {} -c copy", oracle.Fixture("h264"))
	path := filepath.Join(filepath.Dir(segment), "manifest.mpd")
	write(t, path, manifest)

	watch := newWatch(t)
	readToEnd(openInput(t, watch, path, nil))
	wantLogged(t, watch, shim.LogNoFragment, "first fragment")
}

func TestLogTellsOfACertificateThatIsNotTrusted(t *testing.T) {
	server := httptest.NewUnstartedServer(http.NotFoundHandler())
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.StartTLS()
	defer server.Close()

	url := "tls://" + server.Listener.Addr().String()
	options := dictionary(t, shim.Options{"tls_verify": "1"})
	_, err := newWatch(t).Open(url, astiav.IOContextFlagRead, options, nil)
	if !errors.Is(err, shim.ErrCertificate) {
		t.Errorf("FFmpeg %s gave: %v", shim.Version(), err)
	}
}

func TestLogTellsHowManyRTPPacketsWereMissed(t *testing.T) {
	address := clitest.FreeAddress(t, "udp")
	_, port, err := net.SplitHostPort(address)
	clitest.Must(t, err)
	description := "v=0\nc=IN IP4 127.0.0.1\nm=audio " + port + " RTP/AVP 0\n"
	watch := newWatch(t)
	input := openInput(t, watch, oracle.Write(t, "session.sdp", []byte(description)), shim.Options{
		"protocol_whitelist": "file,udp,rtp",
		"localaddr":          "127.0.0.1",
	})
	sender, err := net.Dial("udp", address)
	clitest.Must(t, err)
	defer sender.Close()

	const samples = 160
	numbers := []uint16{1, 2, 3, 7, 8}
	for _, number := range numbers {
		header := rtp.Header{Version: 2, SequenceNumber: number, Timestamp: samples * uint32(number)}
		data, err := rtp.Packet{Header: header, Payload: make([]byte, samples)}.Marshal()
		clitest.Must(t, err)
		_, err = sender.Write(data)
		clitest.Must(t, err)
	}
	packet := astiav.AllocPacket()
	defer packet.Free()
	for range numbers {
		clitest.Must(t, input.ReadFrame(packet))
		packet.Unref()
	}
	if missed := watch.TakeMissed(); missed != 3 {
		t.Errorf("FFmpeg %s missed %d packets, want 3", shim.Version(), missed)
	}
}
