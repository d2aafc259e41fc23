package s3_test

import (
	"bytes"
	"io"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/s3"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
)

// stallFrom has a server fall silent at its nth request, and returns the count of those that it has left unanswered.
func stallFrom(s *s3server.Server, nth, most int64) *atomic.Int64 {
	var requests, stalled atomic.Int64
	s.Inject(func(r *http.Request) s3server.Fault {
		if requests.Add(1) < nth || stalled.Load() >= most {
			return s3server.None
		}
		stalled.Add(1)
		_, _ = io.Copy(io.Discard, r.Body) // only then does its context tell that the client has gone
		<-r.Context().Done()
		return s3server.Hangup
	})
	return &stalled
}

func TestStallInAnyRequestEndsTheWork(t *testing.T) {
	oracle.Slow(t)
	// Two parts may be on their way, and one request may clean up.
	const mostUnanswered = 3
	for nth := int64(1); ; nth++ {
		s := s3server.For(t)
		stalled := stallFrom(s, nth, 100)
		b := newBackend(s3.Options{Timeout: 200 * time.Millisecond})
		options := backend.WriteOptions{Overwrite: true, InPlace: true, ReadsBack: true}
		err := write(t, b, s.Put("a.ts", []byte("old")), large, options, nil)
		if stalled.Load() > mostUnanswered || (err != nil && !errors.Is(err, fault.ErrStalled)) {
			t.Errorf("from request %d, %d were waited for: %v", nth, stalled.Load(), err)
		}
		if err == nil { // only the cleaning up was left
			if !bytes.Equal(s.Get("a.ts"), content(large)) {
				t.Errorf("from request %d, it is not whole", nth)
			}
			return
		}
	}
}

func TestStallInAListOrInABody(t *testing.T) {
	s := s3server.For(t)
	s.Behind(func(w http.ResponseWriter, r *http.Request, _ http.Handler) {
		w.Header().Set("Content-Length", "1000")
		_, _ = w.Write([]byte("<")) // the client tells
		_ = http.NewResponseController(w).Flush()
		<-r.Context().Done()
	})
	options := s3.Options{Timeout: 100 * time.Millisecond}
	_, errList := newBackend(options).List(t.Context(), s3server.Root)
	_, errRead := read(t, newBackend(options), out)
	if !errors.Is(errList, fault.ErrStalled) || !errors.Is(errRead, fault.ErrStalled) || s.Requests.Load() > 2 {
		t.Errorf("in %d requests: %v; %v", s.Requests.Load(), errList, errRead)
	}
}

func TestStallIsRiddenOutIfAsked(t *testing.T) {
	s := s3server.For(t)
	stallFrom(s, 1, 1)
	b := newBackend(s3.Options{Timeout: 300 * time.Millisecond, RetriesStalls: true})
	must(t, write(t, b, out, small, backend.WriteOptions{}, nil))
}

// slowLink takes a pause for each step of bytes.
type slowLink struct {
	http.ResponseWriter
	io.ReadCloser
	sinceLastPause int
}

const (
	slowPause  = 20 * time.Millisecond
	upStep     = 64 << 10
	downStep   = 1 << 10
	slowUpload = 5 << 20
)

func (l *slowLink) Read(buffer []byte) (int, error) {
	if l.sinceLastPause >= upStep {
		l.sinceLastPause = 0
		time.Sleep(slowPause)
	}
	n, err := l.ReadCloser.Read(buffer[:min(len(buffer), upStep)])
	l.sinceLastPause += n
	return n, err
}

func (l *slowLink) Write(data []byte) (int, error) {
	for step := range slices.Chunk(data, downStep) {
		time.Sleep(slowPause)
		_, _ = l.ResponseWriter.Write(step) // the client tells
		_ = http.NewResponseController(l.ResponseWriter).Flush()
	}
	return len(data), nil
}

func TestSlowTransferIsNoStall(t *testing.T) {
	oracle.Slow(t)
	s := s3server.For(t)
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		link := &slowLink{ResponseWriter: w, ReadCloser: r.Body}
		slowed := r.Clone(r.Context())
		slowed.Body = link
		next.ServeHTTP(link, slowed)
	})
	b := newBackend(s3.Options{Timeout: time.Second}) // each way takes longer
	must(t, write(t, b, out, slowUpload, backend.WriteOptions{}, nil))
	_, err := read(t, b, s.Put("b.ts", content(64*downStep)))
	must(t, err)
}
