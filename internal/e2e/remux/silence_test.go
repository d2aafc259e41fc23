//go:build unix

package remux_test

import (
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

func within(timeout time.Duration) media.Options {
	return mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Timeout = timeout })
}

func TestATimeoutAmongRefusalsNamesThem(t *testing.T) {
	oracle.Slow(t)
	files := http.FileServer(http.Dir(filepath.Dir(oracle.Make(t, "in.m3u8", pattern(8)+inSeconds))))
	for _, failing := range []string{"in0.ts", "in7.ts"} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if strings.HasSuffix(r.URL.Path, failing) {
				w.Header().Set("Retry-After", "30")
				http.Error(w, "", http.StatusInternalServerError)
				return
			}
			files.ServeHTTP(w, r)
		}))
		defer server.Close()
		mediatest.Refused(t, server.URL+"/in.m3u8", "out.ts", within(time.Second), failing, "answered 500", "--timeout")
	}
}

func TestTheTimeoutHoldsForAPipeInAConcatList(t *testing.T) {
	oracle.Slow(t)
	first := oracle.Make(t, "a.ts", pattern(8)+"-an")
	pipe := filepath.Join(filepath.Dir(first), "pipe.ts")
	must(t, syscall.Mkfifo(pipe, 0o600))
	list := beside(t, first, "in.ffconcat", "ffconcat version 1.0\nfile a.ts\nfile pipe.ts\n")
	frames := func() int {
		out, warnings := mediatest.Insert(t, list, "out.ts", within(time.Second))
		mediatest.Mentions(t, warnings, "timeout")
		return len(oracle.Decode(t, out, 0).Counts())
	}
	mediatest.Equal(t, "frames, with no writer", 200, frames())

	writer, err := os.OpenFile(pipe, os.O_RDWR, 0)
	must(t, err)
	defer writer.Close()
	mediatest.Equal(t, "frames, with a silent writer", 200, frames())
}

// FFmpeg reads some seconds of each file in one call, to learn its streams.
func TestASlowPipeInAConcatListIsNotSilent(t *testing.T) {
	oracle.Slow(t)
	source := oracle.Make(t, "a.ts", pattern(2)+"-an")
	data := oracle.Read(t, source)
	pipe := filepath.Join(filepath.Dir(source), "pipe.ts")
	must(t, syscall.Mkfifo(pipe, 0o600))
	writer, err := os.OpenFile(pipe, os.O_RDWR, 0)
	must(t, err)
	go func() {
		defer writer.Close()
		for piece := range slices.Chunk(data, len(data)/25) {
			_, _ = writer.Write(piece) // if it fails, frames are missing
			time.Sleep(100 * time.Millisecond)
		}
	}()
	list := beside(t, source, "in.ffconcat", "ffconcat version 1.0\nfile pipe.ts\n")
	out := mediatest.Stamped(t, list, "out.ts", within(time.Second))
	mediatest.Equal(t, "frames", 50, len(oracle.Decode(t, out, 0).Counts()))
}
