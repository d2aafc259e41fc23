package fault_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/fault"
)

func TestMask(t *testing.T) {
	for text, want := range map[string]string{
		"rtsp://ann:sesame@camera/main: refused":                "rtsp://ann:***@camera/main: refused",
		"rtsp://ann:se@s/a#me@camera/main":                      "rtsp://ann:***@camera/main",
		"http://ann:1234@host/a.ts":                             "http://ann:***@host/a.ts",
		"Opening 'https://h/a.ts?id=5&token=abc' for reading":   "Opening 'https://h/a.ts?id=5&token=***' for reading",
		"https://h/a.mp4?X-Amz-Signature=ab&X-Amz-Expires=60":   "https://h/a.mp4?X-Amz-Signature=***&X-Amz-Expires=60",
		"https://h/a.m3u8?hdnts=exp=1657616703~acl=/*":          "https://h/a.m3u8?hdnts=***",
		"srt://h:9000?mode=caller&passphrase=0123456789 and so": "srt://h:9000?mode=caller&passphrase=*** and so",
		"rtmp://h/live/abcd-efgh-ijkl-mnop":                     "rtmp://h/live/***",
		"https://0123456789abcdef0123@h/a.ts":                   "https://***@h/a.ts",
		"crypto+https://ann:sesame@h/a.ts, " +
			"http://b:c@h/ (both)": "crypto+https://ann:***@h/a.ts, http://b:***@h/ (both)",

		"http://host:8080/a@2x.ts?id=5":        "",
		"udp://@239.1.1.1:5000?pkt_size=1316":  "",
		"http://[::1]:8080/a@b.ts":             "",
		"rtmp://h/live/camera":                 "",
		"a file called pass?key=value@home.ts": "",
	} {
		if want == "" {
			want = text
		}
		if got := fault.Mask(text); got != want {
			t.Errorf("%s became %s, and not %s", text, got, want)
		}
	}
	got := fault.MaskName("srt://h:1?passphrase=open the door&latency=5")
	if got != "srt://h:1?passphrase=***&latency=5" {
		t.Error(got)
	}
}
