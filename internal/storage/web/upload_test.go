package web

import (
	"cmp"
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"testing/synctest"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

func TestUploadToASilentServerStalls(t *testing.T) {
	ended := make(chan struct{})
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/reads-nothing" {
			_, _ = io.Copy(io.Discard, r.Body)
		}
		if r.URL.Path == "/begins-its-answer" {
			_ = http.NewResponseController(w).Flush()
		}
		<-ended
	}))
	defer server.Close()
	defer close(ended)
	for path, size := range map[string]int{"/reads-nothing": 15 << 20, "/never-answers": 9, "/begins-its-answer": 9} {
		for _, chunked := range []string{"1", "0"} {
			options := backend.WriteOptions{Options: options{"chunked_post": chunked}}
			to, err := New(time.Microsecond, 50*time.Millisecond).CreatePart(t.Context(), server.URL+path, options)
			if err != nil {
				t.Fatal(err)
			}
			_, errWrite := to.Write(make([]byte, size))
			if err := cmp.Or(errWrite, to.Close()); !errors.Is(err, fault.ErrStalled) {
				t.Errorf("%s with chunked_post=%s: %v", path, chunked, err)
			}
		}
	}
}

func TestSlowUploadIsNoStall(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		w := newWatchdog(t.Context(), 2*time.Second)
		defer w.Cancel(nil)
		body := w.watch(http.NoBody)
		w.start()
		for range 9 {
			time.Sleep(time.Second)
			_, _ = body.Read(nil)
		}
		w.stop()
		time.Sleep(time.Hour) // the writer has nothing to send
		if err := w.Context.Err(); err != nil {
			t.Error(err)
		}
	})
}
