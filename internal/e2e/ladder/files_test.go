package ladder_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/media"
)

func insert(t *testing.T, in, out string, options media.Options) {
	t.Helper()
	options.Warn = func(message string) { t.Error(message) }
	if _, err := media.Insert(t.Context(), in, out, options); err != nil {
		t.Fatal(err)
	}
}

func replacing() media.Options {
	return mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Overwrite = true })
}

func TestInPlaceGivesWhatACopyDoes(t *testing.T) {
	for _, name := range []string{"TS", "TS in ranges", "fMP4 in ranges", "in folders", "time line"} {
		in := packaged(t, packagings[name].main, ladder+packagings[name].arguments)
		copied := stamped(t, in, mediatest.FromStart())
		insert(t, in, in, replacing())
		mediatest.Equal(t, name, nil, differing(t, copied, in))
	}
}

func TestInPlaceInABucket(t *testing.T) {
	server := s3server.For(t)
	for _, name := range []string{"in folders", "fMP4 in ranges"} {
		in := packaged(t, "top.m3u8", ladder+packagings[name].arguments)
		for file, data := range filesBeside(t, in) {
			server.Put(name+"/"+file, data)
		}
		main := s3server.Root + "/" + name + "/top.m3u8"
		insert(t, main, main, replacing())
		for file, data := range filesBeside(t, stamped(t, in, mediatest.FromStart())) {
			mediatest.Equal(t, file, data, server.Get(name+"/"+file))
		}
	}
}

func TestBadPresentationIsNamedByItsLineAndLeftAlone(t *testing.T) {
	remove := func(name string) func(*testing.T, string) {
		return func(t *testing.T, in string) {
			if err := os.Remove(beside(in, name)); err != nil {
				t.Fatal(err)
			}
		}
	}
	for name, c := range map[string]struct {
		spoil func(t *testing.T, in string)
		words []string
	}{
		"no video segment": {remove("v13.ts"), []string{"v1.m3u8: line 13", "v13.ts", "no such file"}},
		"no audio segment": {remove("v21.ts"), []string{"v2.m3u8: line 9", "v21.ts", "no such file"}},
		"no playlist":      {remove("v1.m3u8"), []string{"top.m3u8: line ", "v1.m3u8", "no such file"}},
		"a page of text": {
			func(t *testing.T, in string) { write(t, beside(in, "v12.ts"), strings.Repeat("<p>Not found\n", 99)) },
			[]string{"v1.m3u8: line 11", "v12.ts", "not media"},
		},
		"an empty segment": {
			func(t *testing.T, in string) { write(t, beside(in, "v02.ts"), "") },
			[]string{"v0.m3u8: line 11", "v02.ts", "empty"},
		},
		"a bad duration": {
			func(t *testing.T, in string) { edit(t, beside(in, "v1.m3u8"), "1.000000,\nv12", "soon,\nv12") },
			[]string{"v1.m3u8: line 10", "soon"},
		},
		"a range past the end": {
			func(t *testing.T, in string) { edit(t, beside(in, "v1.m3u8"), "v12", "#EXT-X-BYTERANGE:999999@0\nv12") },
			[]string{"v1.m3u8: line 12", "cut short"},
		},
		"a device": {
			func(t *testing.T, in string) { edit(t, beside(in, "v1.m3u8"), "v12.ts", "/dev/zero") },
			[]string{"v1.m3u8: line 11", "not a regular file"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			in := packaged(t, "top.m3u8", ladder+master+"v%v.m3u8")
			c.spoil(t, in)
			mediatest.Refused(t, in, "top.m3u8", mediatest.FromStart(), c.words...)
			before := filesBeside(t, in)
			if _, err := media.Insert(t.Context(), in, in, replacing()); err == nil {
				t.Error("it was not refused in place")
			}
			mediatest.Equal(t, "files", before, filesBeside(t, in))
		})
	}
}

func TestOutputBesideItsInputGetsAFolder(t *testing.T) {
	for _, name := range []string{"fMP4", "time line"} {
		in := packaged(t, packagings[name].main, ladder+packagings[name].arguments)
		before := filesBeside(t, in)
		out := beside(in, "stamped"+filepath.Ext(in))
		insert(t, in, out, mediatest.FromStart())
		mediatest.Equal(t, name, pal(frames), oracle.Decode(t, out, 1).Counts())
		for file, data := range filesBeside(t, in) {
			if !strings.HasPrefix(file, "stamped") {
				mediatest.Equal(t, file, before[file], data)
			}
		}
	}
}

func TestFilesAboveTheInputStayBelowTheOutput(t *testing.T) {
	segments := packaged(t, "a.m3u8", silent+"a.m3u8")
	in := beside(segments, "lists/top.m3u8")
	write(t, in, listing("../a0.ts", "../a1.ts", beside(segments, "a2.ts"), "../a3.ts"))

	out := stamped(t, in, mediatest.FromStart())
	below := listing("parent/a0.ts", "parent/a1.ts", "parent/a2.ts", "parent/a3.ts")
	mediatest.Equal(t, "elsewhere", below, text(t, out))
	mediatest.Equal(t, "counts", pal(frames), oracle.Decode(t, out, 0).Counts())

	out = oracle.Temp(t, "lists/top.m3u8")
	if err := os.Mkdir(filepath.Dir(out), 0o755); err != nil {
		t.Fatal(err)
	}
	insert(t, in, out, mediatest.FromStart())
	above := listing("../a0.ts", "../a1.ts", "../a2.ts", "../a3.ts")
	mediatest.Equal(t, "in a folder of the same name", above, text(t, out))
	mediatest.Equal(t, "counts", pal(frames), oracle.Decode(t, out, 0).Counts())
}

func TestServedLadderIsCopiedWithoutItsTokens(t *testing.T) {
	in := packaged(t, "p.m3u8", silent+"p.m3u8")
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		name := filepath.Base(r.URL.Path)
		if number := r.URL.Query().Get("n"); number != "" {
			name = "p" + number + ".ts"
		}
		http.ServeFile(w, r, beside(in, name))
	}))
	defer server.Close()
	write(t, in, listing("p0.ts?token=secret", server.URL+"/vod/p1.ts", "get.ts?n=2", "get.ts?n=3"))
	out := stamped(t, server.URL+"/vod/p.m3u8", mediatest.FromStart())
	mediatest.Equal(t, "playlist", listing("p0.ts", "p1.ts", "get.ts", "get-4.ts"), text(t, out))
	mediatest.Equal(t, "counts", pal(frames), oracle.Decode(t, out, 0).Counts())
}

func TestPlaylistThatHasStoppedIsSplicedWithAWarning(t *testing.T) {
	in := packaged(t, "p.m3u8", silent+"p.m3u8")
	edit(t, in, "#EXT-X-ENDLIST\n", "")
	if err := os.Chtimes(in, time.Time{}, time.Now().Add(-time.Hour)); err != nil {
		t.Fatal(err)
	}
	out, warnings := mediatest.Insert(t, in, "p.m3u8", mediatest.FromStart())
	mediatest.Mentions(t, warnings, "no end tag")
	mediatest.Equal(t, "playlist", text(t, in), text(t, out))

	if err := os.Chtimes(out, time.Time{}, time.Now().Add(-time.Hour)); err != nil {
		t.Fatal(err)
	}
	mediatest.Equal(t, "verdict", "fail unreadable@-1", mediatest.Verdict(t, out, media.Options{Strict: true}))
}

func TestRemuxThatWasNotAskedForIsTold(t *testing.T) {
	in := packaged(t, "p.m3u8", silent+"p.m3u8")
	_, warnings := mediatest.Insert(t, in, "out.m3u8", mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.InputOptions = map[string]string{"allowed_extensions": "ALL"}
	}))
	mediatest.Mentions(t, warnings, "is not spliced")
}
