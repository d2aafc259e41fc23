package storage_test

import (
	"bytes"
	"crypto/md5"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

func serve(t *testing.T, handler http.HandlerFunc) string {
	t.Helper()
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func send(w http.ResponseWriter, r *http.Request, data []byte) {
	http.ServeContent(w, r, "", time.Time{}, bytes.NewReader(data))
}

func withInputOptions(options map[string]string) media.Options {
	return mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.InputOptions = options })
}

type counting struct {
	http.ResponseWriter
	bytes *atomic.Int64
}

func (c counting) Write(data []byte) (int, error) {
	c.bytes.Add(int64(len(data)))
	return c.ResponseWriter.Write(data)
}

func TestMP4AtAURLIsEditedInPlaceAndVerifiedByItsHeads(t *testing.T) {
	plain := oracle.Make(t, "in.mp4", "-f lavfi -i nullsrc=s=1024x768,geq=random(1)*255:128:128,loop=40:1 "+
		"-frames:v 36 -c:v libx264 -preset ultrafast -g 1 -qp 1")
	stamped := oracle.Read(t, mediatest.Stamped(t, plain, "out.mp4", mediatest.FromStart()))
	files := map[string][]byte{"/plain.mp4": oracle.Read(t, plain), "/stamped.mp4": stamped}
	var sent atomic.Int64
	url := serve(t, func(w http.ResponseWriter, r *http.Request) { send(counting{w, &sent}, r, files[r.URL.Path]) })
	mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, url+"/stamped.mp4", media.Options{}))
	// The first four frames are read whole, to see whether they hide any units, and up to as much again is read ahead.
	searched := 2 * 4 * len(stamped) / 36
	if sent.Load() > int64(searched+len(stamped)/20) {
		t.Errorf("%d of %d bytes were fetched", sent.Load(), len(stamped))
	}
	if !bytes.Equal(
		stamped,
		oracle.Read(
			t,
			mediatest.Stamped(t, url+"/plain.mp4", "out.mp4", withInputOptions(map[string]string{"reconnect": "1"})),
		),
	) {
		t.Error("the output is not that of the file")
	}
}

func TestDownloadsThatCannotBeWholeAreRefused(t *testing.T) {
	in := clips(t)
	mp4 := oracle.Read(t, in["mp4"])
	ts := oracle.Read(t, in["ts"])
	var requests atomic.Int64
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/cut.ts":
			_, _ = (&breaking{w, len(ts) / 2}).Write(ts)
		case "/changing.mp4":
			w.Header().Set("ETag", fmt.Sprintf(`"%d"`, requests.Add(1)))
			send(w, r, mp4)
		default:
			http.Error(w, "no", http.StatusForbidden)
		}
	})
	for name, words := range map[string]string{
		"cut.ts":       "closed the connection",
		"changing.mp4": "has changed",
		"other.ts":     "403 Forbidden",
	} {
		mediatest.Refused(t, url+"/"+name, "out.ts", mediatest.FromStart(), words)
	}
}

func TestAnswerToAnUploadCounts(t *testing.T) {
	url := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Method == http.MethodGet {
			return
		}
		_, _ = io.Copy(io.Discard, r.Body)
		var status int
		_, _ = fmt.Sscanf(r.URL.Path, "/%d/", &status)
		w.Header().Set("Location", "/elsewhere")
		w.WriteHeader(status)
	})
	for _, status := range []string{"403", "507", "302"} {
		for _, name := range []string{"a.ts", "a.flv", "a.m3u8"} {
			_, err := media.Insert(
				t.Context(),
				oracle.In(t, "h264", "ts"),
				url+"/"+status+"/"+name,
				mediatest.FromStart(),
			)
			mediatest.Mentions(t, fmt.Sprint(err), "answered "+status)
		}
	}
}

func TestFFmpegsOptionsReachEveryRequest(t *testing.T) {
	s := newSite(t)
	s.publish(t, oracle.Make(t, "in.m3u8", "-i {} -c copy", oracle.Fixture("h264")))
	proxy := serve(t, func(w http.ResponseWriter, r *http.Request) {
		cookies := strings.Join(r.Header.Values("Cookie"), "; ")
		switch inside, moved := strings.CutPrefix(r.URL.Path, "/moved"); {
		case r.URL.Host != "media.invalid" ||
			r.Header.Get("X-One") != "1" ||
			r.Header.Get("X-Two") != "2" ||
			r.UserAgent() != "probe" ||
			r.Referer() != "r":
			http.Error(w, fmt.Sprint(r.Header), http.StatusBadRequest)
		case !moved:
			http.SetCookie(w, &http.Cookie{Name: "given", Value: "2", Path: "/"})
			http.Redirect(w, r, "/moved/in.m3u8", http.StatusFound)
		case !strings.Contains(cookies, "own=1") ||
			!strings.Contains(cookies, "given=2") ||
			strings.Contains(cookies, "foreign"):
			http.Error(w, cookies, http.StatusForbidden)
		default:
			r.URL.Path = inside
			s.ServeHTTP(w, r)
		}
	})
	out := mediatest.Stamped(t, "http://media.invalid/a list 100%.m3u8", "out.ts", withInputOptions(map[string]string{
		"http_proxy":      proxy,
		"headers":         "X-One: 1\r\nX-Two: 2\r\n",
		"user_agent":      "probe",
		"referer":         "r",
		"http_persistent": "1",
		"cookies":         "own=1; path=/; domain=media.invalid\nforeign=3; domain=other.invalid",
		"rw_timeout":      "60000000",
	}))
	mediatest.Equal(t, "counts", mediatest.NTSC, oracle.Decode(t, out, 0).Counts())
	mediatest.Refused(
		t,
		s.URL+"/in0.ts",
		"out.ts",
		withInputOptions(map[string]string{"user_agnet": "probe"}),
		"user_agnet",
	)
}

func TestPasswordIsSentAsTheServerAsks(t *testing.T) {
	s := newSite(
		t,
	)
	sum := func(parts ...string) string { return fmt.Sprintf("%x", md5.Sum([]byte(strings.Join(parts, ":")))) }
	for challenge, passes := range map[string]func(*http.Request) bool{
		`Basic realm="r"`: func(r *http.Request) bool { _, password, _ := r.BasicAuth(); return password == "se@me" },
		`Digest realm="r", nonce="n", qop="auth"`: func(r *http.Request) bool { // RFC 2617, 3.2.2.1
			if _, _, isBasic := r.BasicAuth(); isBasic {
				t.Error("the password came in the clear")
			}
			f := map[string]string{}
			field := regexp.MustCompile(`(\w+)="?([^",]*)`)
			for _, m := range field.FindAllStringSubmatch(r.Header.Get("Authorization"), -1) {
				f[m[1]] = m[2]
			}
			user := sum("ann", "r", "se@me")
			request := sum(r.Method, r.URL.RequestURI())
			return f["response"] == sum(user, "n", f["nc"], f["cnonce"], "auth", request)
		},
	} {
		url := strings.Replace(serve(t, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("WWW-Authenticate", challenge)
			if !passes(r) {
				w.WriteHeader(http.StatusUnauthorized)
				return
			}
			s.ServeHTTP(w, r)
		}), "//", "//ann:se%40me@", 1) + "/a.m3u8"
		_, err := media.Insert(t.Context(), oracle.Fixture("h264"), url, mediatest.FromStart())
		must(t, err)
		mediatest.Equal(t, challenge, mediatest.NTSC, mediatest.Counts(mediatest.Extract(t, url, media.Options{})))
	}
}

func TestPlaylistAtAURLNamesNoFile(t *testing.T) {
	list := fmt.Sprintf(
		"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\nfile:%s\n#EXT-X-ENDLIST\n",
		oracle.In(t, "h264", "ts"),
	)
	url := serve(t, func(w http.ResponseWriter, r *http.Request) { send(w, r, []byte(list)) })
	mediatest.Refused(t, url+"/a.m3u8", "out.ts", mediatest.FromStart(), "whitelist")
}
