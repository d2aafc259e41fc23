package cli_test

import (
	"bytes"
	"fmt"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestSecretsInURLsAreNeverShown(t *testing.T) {
	const secret = "sesame42"
	video := oracle.Read(t, oracle.In(t, "h264", "ts"))
	web := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch _, password, _ := r.BasicAuth(); {
		case r.URL.Query().Get("token") != secret && password != secret:
			http.NotFound(w, r)
		case r.URL.Path == "/list.m3u8":
			fmt.Fprintf(w, "#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\na.ts?token=%s\n#EXT-X-ENDLIST\n", secret)
		default:
			_, _ = w.Write(video[:len(video)-100]) // for a warning
		}
	}))
	defer web.Close()
	signed := web.URL + "/a.ts?token=" + secret
	absent := strings.Replace(web.URL, "//", "//ann:"+secret+"@", 1) + "/b.ts"
	manifest := oracle.Write(t, "jobs.csv", fmt.Appendf(nil, "in,out\n%s,a.ts\n%s,b.ts\n", signed, absent))
	spaced := "srt://127.0.0.1:1?passphrase=a b " + secret
	clash := oracle.Write(t, "clash.csv", fmt.Appendf(nil, "in,out\na.ts,%s\nb.ts,%[1]s\n", spaced))
	page := oracle.Temp(t, "page.html")
	report := oracle.Temp(t, "report.csv")
	var shown []byte
	for _, arguments := range [][]string{
		{"verify", "--debug", signed, absent, web.URL + "/list.m3u8?token=" + secret, "--html", page},
		{"verify", "--json", signed, absent},
		{"insert", oracle.Fixture("h264"), oracle.Temp(t, "out.ts"), "--from-video", absent},
		{"batch", "--manifest", manifest, "--start", oracle.Start, "--report", report},
		{"batch", "--manifest", clash, "--start", oracle.Start},
		{
			"extract", "--debug",
			"srt://" + clitest.FreeAddress(t, "udp") + "?connect_timeout=50&passphrase=" + secret + secret,
		},
		{"extract", "rtsp://ann:" + secret + "@" + clitest.FreeAddress(t, "tcp") + "/camera"},
		{
			"verify", "--debug",
			"srt://" + clitest.FreeAddress(t, "udp") + "?connect_timeout=50&passphrase=a b " + secret,
		},
		{"verify", "--debug", "--json", "rtsp://ann:a " + secret + "@" + clitest.FreeAddress(t, "tcp") + "/camera"},
		{
			"probe", "--debug",
			"rtsp://" + clitest.FreeAddress(t, "tcp") + "/user=ann_password=" + secret + "_channel=1.sdp",
		},
	} {
		command := clitest.Launch(t, "mispstamp", arguments...)
		<-command.Ended
		said := slices.Concat(command.Out.Bytes(), command.Log.Bytes())
		shown = append(shown, said...)
		if !bytes.Contains(said, []byte("127.0.0.1")) {
			t.Errorf("%v names no URL: %s", arguments, said)
		}
	}
	for line := range bytes.Lines(slices.Concat(shown, oracle.Read(t, page), oracle.Read(t, report))) {
		if bytes.Contains(line, []byte(secret)) {
			t.Errorf("%.200s", line)
		}
	}
}

func TestPassphraseWithSpacesStillOpensTheLink(t *testing.T) {
	oracle.Slow(t)
	const options = `?connect_timeout=60000&tlpktdrop=0&passphrase=open the "door" now`
	address := clitest.FreeAddress(t, "udp")
	receiver := clitest.Launch(t, "ffmpeg -nostdin -v error -f data -i", "srt://"+address+options+"&mode=listener",
		"-map", "0", "-c", "copy", "-flush_packets", "1", "-f", "data", "-")
	receiver.Listens(t, "udp", address)
	clitest.Launch(t, "mispstamp insert --timeout 1m --start "+oracle.Start, oracle.Fixture("h264"),
		"srt://"+address+options).Exits(t, 0, "")
	<-receiver.Ended
	checkRecording(t, oracle.Write(t, "arrived.ts", receiver.Out.Bytes()))
}
