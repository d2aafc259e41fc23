package fault_test

import (
	"strings"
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
	for _, wrapper := range []string{"cache:", "async:cache:", "subfile,,start,0,end,9,,:"} {
		if got := fault.MaskName(wrapper + "http://ann:sesame@h/a.ts"); got != wrapper+"http://ann:***@h/a.ts" {
			t.Error(got)
		}
	}
}

func TestCamerasLoginsAreMasked(t *testing.T) {
	for _, form := range []string{
		"rtsp://h:554/user=admin_password=X_channel=1_stream=0.sdp?real_stream",
		"rtsp://h/user=admin&password=X&channel=1&stream=0.sdp?",
		"rtsp://h/password=X",
		"rtsp://h/live;user=ann;PWD=X;channel=2",
		"rtsp://h/cam/usr=ann/pass=X/stream=1",
		"rtsp://h/0/ann:X/main",
		"rtsp://h/live?ch=1?pw=X",
		"rtsp://ann:X@h/live",
		"http://h/videostream.cgi?loginuse=ann&loginpas=X",
		"http://h/video.cgi?u=ann&p=X&rate=5",
		"http://h/a.ts?id=1;psw=X",
		"srt://h:1?passphrase=X&latency=5",
	} {
		for _, secret := range []string{"hunter2", "a_b c", "a/b?c", "a@b.c;d"} {
			name := strings.Replace(form, "X", secret, 1)
			want := strings.Replace(form, "X", "***", 1)
			if got := fault.MaskName(name); got != want || fault.MaskName(got) != want {
				t.Errorf("%s became %s", name, got)
			}
			if got := fault.Mask(`no "` + name + `" here`); got != `no "`+want+`" here` {
				t.Errorf("in quotes, %s became %s", name, got)
			}
		}
	}
}

func TestOrdinaryPathsAreNotMasked(t *testing.T) {
	for _, name := range []string{
		"https://h/sat=2/pass=12/compass=north/key=frames/a.ts", "https://h/passwords/reset.mp4", "http://h/a.ts?p=2",
		"rtsp://h/vod/mp4:sample.mp4", "rtsp://h/bypass=1/trackID=1", "rtsp://h/cam/realmonitor?channel=1&subtype=0",
		"/data/password=x/a.ts", "file:///data/password=x/a.ts", "s3://b/user=ann/pass=3/a.ts",
	} {
		if got := fault.MaskName(name); got != name {
			t.Errorf("%s became %s", name, got)
		}
	}
	if got := fault.MaskName("https://h/token=abc/a.m3u8"); got != "https://h/token=***/a.m3u8" {
		t.Error(got)
	}
	for _, wrapper := range []string{"cache:", "async:cache:", "subfile,,start,0,end,9,,:"} {
		if got := fault.MaskName(wrapper + "http://ann:sesame@h/a.ts"); got != wrapper+"http://ann:***@h/a.ts" {
			t.Error(got)
		}
	}
}
