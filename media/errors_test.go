package media_test

import (
	"io"
	"io/fs"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

func TestErrorsMatchTheirKinds(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/busy.ts":
			w.WriteHeader(http.StatusServiceUnavailable)
		case "/silent.ts":
			<-r.Context().Done()
		default:
			w.WriteHeader(http.StatusNotFound)
		}
	}))
	defer server.Close()
	silent, writer := io.Pipe()
	defer writer.Close()

	good := oracle.Fixture("h264")
	fresh := filepath.Join(t.TempDir(), "out.ts")
	kinds := map[string]error{
		"usage": media.ErrUsage, "exists": media.ErrExists, "timeout": media.ErrTimeout,
		"transient": media.ErrTransient,
	}
	for name, c := range map[string]struct {
		in, out string
		input   io.Reader
		want    []string
	}{
		"no format":       {in: good, out: fresh + ".what", want: []string{"usage"}},
		"a taken name":    {in: good, out: oracle.Write(t, "old.ts", []byte("old")), want: []string{"exists"}},
		"a busy server":   {in: server.URL + "/busy.ts", out: fresh, want: []string{"transient"}},
		"a silent server": {in: server.URL + "/silent.ts", out: fresh, want: []string{"timeout", "transient"}},
		"a silent reader": {in: "in.ts", out: fresh, input: silent, want: []string{"timeout", "transient"}},
		"a full disk":     {in: good, out: "/dev/full", want: []string{"transient"}},
		"no such file":    {in: server.URL + "/gone.ts", out: fresh},
		"no video":        {in: oracle.Write(t, "text.ts", []byte("text")), out: fresh},
	} {
		options := mediatest.FromStart()
		options.Input = c.input
		if slices.Contains(c.want, "timeout") {
			options.Timeout = 20 * time.Millisecond
		}
		if c.out == "/dev/full" {
			options.OutputFormat = "mpegts"
		}
		private.Of(&options).Storage.FirstPause = time.Millisecond
		_, err := media.Insert(t.Context(), c.in, c.out, options)
		for kind, target := range kinds {
			if err == nil || errors.Is(err, target) != slices.Contains(c.want, kind) {
				t.Errorf("%s: wrong as to %s: %v", name, kind, err)
			}
		}
	}
}

func TestFramesEndsWithTheFailure(t *testing.T) {
	var rows, failures int
	for _, err := range media.Frames(t.Context(), oracle.Fixture("h264"), media.Options{}) {
		if err != nil {
			t.Fatal(err)
		}
		rows++
	}
	for _, err := range media.Frames(t.Context(), "absent.ts", media.Options{}) {
		if errors.Is(err, fs.ErrNotExist) {
			failures++
		}
	}
	if rows != oracle.Frames || failures != 1 {
		t.Errorf("%d rows and %d failures", rows, failures)
	}
}
