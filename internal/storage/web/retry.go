package web

import (
	"context"
	"io/fs"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// refusal is an answer that is no success.
type refusal struct {
	status int
	after  time.Duration // the server asks for this long before another try
}

func refusalOf(response *http.Response) error {
	r := refusal{status: response.StatusCode}
	text := response.Header.Get("Retry-After")
	if seconds, err := strconv.ParseUint(text, 10, 31); err == nil {
		r.after = time.Duration(seconds) * time.Second
	} else if date, err := http.ParseTime(text); err == nil {
		r.after = time.Until(date)
	}
	return errors.WithStack(r)
}

func (r refusal) Error() string {
	return strings.TrimSpace("the server answered " + strconv.Itoa(r.status) + " " + http.StatusText(r.status))
}

func (r refusal) Is(target error) bool {
	switch r.status {
	case http.StatusNotFound, http.StatusGone:
		return target == fs.ErrNotExist
	case http.StatusRequestTimeout, http.StatusTooManyRequests:
		return target == fault.ErrTransient
	}
	return r.status/100 == 5 && target == fault.ErrTransient
}

// FirstPause is the wait before the first retry. Each next one is twice as long. Tests shorten it.
var FirstPause = 250 * time.Millisecond

// Without options, a request is tried again this often, and waits at most this long for a server that asks for it.
const (
	usualRetries = 4
	longestPause = time.Minute
)

// retrying says which failures are worth another try, and how often. A bound below zero is not set.
type retrying struct {
	tries          int64
	longest, total time.Duration
	statuses       []string // besides the passing ones, such as 404 or 4xx
	obeysServer    bool

	tried  int64
	waited time.Duration
}

// pause waits for the next try and returns nil, or returns the error to give up with.
func (r *retrying) pause(ctx context.Context, failure error) error {
	var answer refusal
	errors.As(failure, &answer)
	code := strconv.Itoa(answer.status)
	if !errors.Is(failure, fault.ErrTransient) && !slices.Contains(r.statuses, code) && !slices.Contains(r.statuses, code[:1]+"xx") {
		return failure
	}
	pause := FirstPause << min(r.tried, 16)
	if r.isSpent(pause) {
		return errors.WithMessagef(failure, "after %d tries", r.tried+1)
	}
	if r.obeysServer {
		pause = max(pause, answer.after)
	}
	pause = min(pause, longestPause)
	r.tried, r.waited = r.tried+1, r.waited+pause
	select {
	case <-time.After(pause):
		return nil
	case <-ctx.Done():
		return errors.WithStack(context.Cause(ctx))
	}
}

func (r *retrying) isSpent(next time.Duration) bool {
	if r.tries < 0 && r.longest < 0 && r.total < 0 {
		return r.tried >= usualRetries
	}
	return (r.tries >= 0 && r.tried >= r.tries) || (r.longest >= 0 && next > r.longest) || (r.total >= 0 && r.waited+next > r.total)
}
