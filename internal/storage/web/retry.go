package web

import (
	"io/fs"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/pkg/errors"
)

// refusal is an answer that is no success.
type refusal struct {
	status int
	after  time.Duration // the server asks for this long before another try
	size   int64         // of the file, if a range is refused and that is told; else below zero
}

func refusalOf(response *http.Response) error {
	r := refusal{status: response.StatusCode, size: sizeInRefusal(response.Header)}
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

// statusOf returns the status of a refusal, or zero for any other error.
func statusOf(err error) int {
	var answer refusal
	errors.As(err, &answer)
	return answer.status
}

// These trade riding out a server's restart against how long a user waits to hear that it is down.
const (
	usualRetries = 4           // unless the options set a bound
	longestPause = time.Minute // also for a server that asks for more
)

// retries says which failures are worth another try, and how often. A bound below zero is not set.
type retries struct {
	first          time.Duration // pause
	most           int64
	longest, total time.Duration // of the pauses
	statuses       []string      // besides the transient ones, such as 404 or 4xx
	obeysServer    bool
}

// next is a [retry.Policy].
func (r retries) next(failure retry.Failure) (time.Duration, error) {
	var answer refusal
	errors.As(failure.Err, &answer)
	code := strconv.Itoa(answer.status)
	isListed := slices.Contains(r.statuses, code) || slices.Contains(r.statuses, code[:1]+"xx")
	if !isListed && !errors.Is(failure.Err, fault.ErrTransient) {
		return 0, failure.Err
	}
	pause := retry.Backoff(r.first, failure.Tries)
	if r.areSpent(failure, pause) {
		return 0, failure.GiveUp()
	}
	if r.obeysServer {
		pause = max(pause, answer.after)
	}
	return min(pause, longestPause), nil
}

func (r retries) areSpent(failure retry.Failure, pause time.Duration) bool {
	retried := int64(failure.Tries - 1)
	if r.most < 0 && r.longest < 0 && r.total < 0 {
		return retried >= usualRetries
	}
	return (r.most >= 0 && retried >= r.most) ||
		(r.longest >= 0 && pause > r.longest) ||
		(r.total >= 0 && failure.Waited+pause > r.total)
}
