package web

import (
	"io"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

func TestOnlyAConnectionThatEndsUnansweredIsTransient(t *testing.T) {
	for answer, isTransient := range map[string]bool{"": true, "not HTTP\r\n\r\n": false} {
		server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) {
			connection, _, _ := http.NewResponseController(w).Hijack()
			_, _ = io.WriteString(connection, answer)
			_ = connection.Close()
		}))
		_, err := New(time.Microsecond, 0).Open(t.Context(), server.URL, backend.ReadOptions{})
		if err == nil || errors.Is(err, fault.ErrTransient) != isTransient {
			t.Errorf("after %q: %v", answer, err)
		}
		server.Close()
	}
	if err := explain(errors.New("an error of no type"), true); !errors.Is(err, fault.ErrTransient) {
		t.Error(err)
	}
}

func TestOptionsShapeTheRetries(t *testing.T) {
	const never = -1
	busy := refusal{status: http.StatusServiceUnavailable, after: 9 * time.Second}
	missing := refusal{status: http.StatusNotFound}
	for _, c := range []struct {
		options options
		failure retry.Failure
		want    time.Duration
	}{
		{nil, retry.Failure{Err: fault.ErrTransient, Tries: 4}, 8 * time.Second},
		{nil, retry.Failure{Err: fault.ErrTransient, Tries: 5}, never},
		{nil, retry.Failure{Err: busy, Tries: 1}, 9 * time.Second},
		{nil, retry.Failure{Err: missing, Tries: 1}, never},
		{options{"respect_retry_after": "0"}, retry.Failure{Err: busy, Tries: 1}, time.Second},
		{options{"reconnect_on_http_error": "4xx"}, retry.Failure{Err: missing, Tries: 1}, time.Second},
		{options{"reconnect_max_retries": "99"}, retry.Failure{Err: busy, Tries: 99}, time.Minute},
		{options{"reconnect_delay_max": "3"}, retry.Failure{Err: busy, Tries: 3}, never},
		{options{"reconnect_delay_total_max": "3"}, retry.Failure{Err: busy, Tries: 2, Waited: 2 * time.Second}, never},
	} {
		s, err := c.options.settings("http://media.invalid/a.ts", time.Second)
		if err != nil {
			t.Fatal(err)
		}
		got, err := s.retries.next(c.failure)
		if err != nil {
			got = never
		}
		if got != c.want {
			t.Errorf("%v, %+v: got %v, want %v", c.options, c.failure, got, c.want)
		}
	}
}
