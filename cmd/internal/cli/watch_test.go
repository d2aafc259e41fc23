package cli_test

import (
	"bytes"
	"encoding/json"
	"io"
	"net"
	"net/http"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

// metricsOf returns the function that asks a command's metrics server for a path, and gives its status and answer.
func metricsOf(t *testing.T, b *clitest.Background) func(path string) string {
	t.Helper()
	b.Says(t, "/metrics\n", 1)
	server := regexp.MustCompile(`http://127.0.0.1:\d+`).FindString(string(b.Log.Bytes()))
	return func(path string) string {
		response, err := http.Get(server + path)
		clitest.Must(t, err)
		defer response.Body.Close()
		body, err := io.ReadAll(response.Body)
		clitest.Must(t, err)
		return response.Status + "\n" + regexp.MustCompile(`,?input="[^"]*"`).ReplaceAllString(string(body), "")
	}
}

// caller returns a URL, and a function that waits for the next connection to it.
func caller(t *testing.T) (url string, accept func() net.Conn) {
	t.Helper()
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	clitest.Must(t, err)
	t.Cleanup(func() { _ = listener.Close() })
	return "tcp://" + listener.Addr().String(), func() net.Conn {
		clitest.Must(t, listener.(*net.TCPListener).SetDeadline(time.Now().Add(2*time.Minute)))
		connection, err := listener.Accept()
		clitest.Must(t, err)
		t.Cleanup(func() { _ = connection.Close() })
		return connection
	}
}

func send(t *testing.T, to net.Conn, data []byte) {
	t.Helper()
	_, err := to.Write(data)
	clitest.Must(t, err)
}

func TestVerifyTellsAsItGoes(t *testing.T) {
	oracle.Slow(t)
	plain := liveStream(t, "1")
	taken := time.Now().Add(-time.Hour)
	stamped := oracle.Read(t, mediatest.Stamped(t, oracle.Write(t, "in.ts", plain), "out.ts",
		mediatest.Taking(media.Source{Start: stamp.FromTime(taken)})))
	url, accept := caller(t)
	monitor := clitest.Launch(t,
		"mispstamp verify --json --reconnect --timeout 2m --status-every 1s --metrics 127.0.0.1:0", url)
	get := metricsOf(t, monitor)
	prints := func(words string) {
		t.Helper()
		monitor.Until(t, "it prints "+words, func() bool {
			return regexp.MustCompile(words).Match(monitor.Out.Bytes())
		})
	}
	link := accept()
	mediatest.Mentions(t, get("/healthz"), "503", "no frame")

	send(t, link, plain)
	prints(`"begins".*"finding":{"code":"missing"`)
	prints(`"status".*"ok":false.*"code":"missing"`)
	mediatest.Mentions(t, get("/healthz"), "200")
	mediatest.Mentions(t, get("/metrics"), `mispstamp_finding_active{code="missing"} 1`,
		`mispstamp_findings_total{code="drift"} 0`)

	clitest.Must(t, link.Close())
	link = accept()
	prints(`"down":true`)
	mediatest.Mentions(t, get("/healthz"), "503", "down")
	send(t, link, stamped)
	prints(`"clears".*"finding":{"code":"missing","severity":"error","stream":0,"frame":0,"count":60`)
	mediatest.Mentions(t, get("/metrics"), `mispstamp_finding_active{code="missing"} 0`,
		`mispstamp_findings_total{code="missing"} 1`,
		"mispstamp_reconnections_total{} 1", "mispstamp_lost_packets_total{} 0", "mispstamp_latency_seconds{} 3")

	// The same stamps again go back, and three packets are taken out.
	clitest.Must(t, link.Close())
	gap := oracle.Packets(stamped, oracle.PacketSize).Demux(0x100).Units[30].First + 1
	send(t, accept(), slices.Concat(stamped[:gap*oracle.PacketSize], stamped[(gap+3)*oracle.PacketSize:]))
	prints(`"begins".*"finding":{"code":"not-increasing"`)
	prints(`"begins".*"finding":{"code":"unreadable".*"lost_packets":3`)
	clitest.Must(t, monitor.Process.Signal(os.Interrupt))
	monitor.Exits(t, 1, "the link is back")

	var line struct {
		Event, File string
		Frames      int
		Latency     *float64 `json:"latency_seconds"`
	}
	for text := range bytes.Lines(monitor.Out.Bytes()) {
		line.Event = ""
		line.Latency = nil
		clitest.Must(t, json.Unmarshal(text, &line))
		if line.File != url ||
			(line.Latency != nil && (*line.Latency < 3597 || *line.Latency > time.Since(taken).Seconds())) {
			t.Errorf("%s", text)
		}
	}
	mediatest.Equal(t, "the last line is the verdict", true, line.Event == "" && line.Frames == 180)
}

func TestVerifyWatchesEveryLiveInputInWords(t *testing.T) {
	plain := liveStream(t, "1")
	urls := []string{serve(t, plain, false), serve(t, plain, false)}
	monitor := clitest.Launch(t, "mispstamp verify -j 1", urls...)
	for _, url := range urls {
		monitor.Until(t, "it tells", func() bool {
			return bytes.Contains(monitor.Out.Bytes(), []byte(url+" begins: error missing, stream 0, frame 0"))
		})
	}
	clitest.Must(t, monitor.Process.Signal(os.Interrupt))
	monitor.Exits(t, 1, "")

	quiet := clitest.Launch(t, "mispstamp verify -q", serve(t, plain, true))
	quiet.Exits(t, 1, "")
	mediatest.Equal(t, "with -q there is only the verdict", true, strings.HasPrefix(string(quiet.Out.Bytes()), "FAIL"))
}

func TestFrozenKLVIsToldWhileItLasts(t *testing.T) {
	oracle.Slow(t)
	m := oracle.Multiplex{HasKLV: true, Carriage: oracle.Synchronous}
	m.Tables()
	for i, p := range oracle.Pictures(t, 250, 0) {
		m.KLV(oracle.ST0601(oracle.StartCount+uint64(min(i, 100))*40000), int64(i)*3600)
		m.Video(p, int64(i)*3600, int64(i)*3600)
	}
	clitest.Launch(t, "mispstamp insert --from-klv", serve(t, m.Bytes, false), oracle.Temp(t, "out.ts")).
		Says(t, "the time is frozen", 1)
	monitor := clitest.Launch(t, "mispstamp verify", serve(t, m.Bytes, false))
	monitor.Until(t, "it tells", func() bool {
		return bytes.Contains(monitor.Out.Bytes(), []byte("begins: warning klv-frozen"))
	})
}
