package web

import (
	"cmp"
	"context"
	"crypto/tls"
	"io"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync/atomic"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// target is a URL, and how to make requests for it.
type target struct {
	*settings
	client *client
	// spoilsRanges says that an answer has shown the server's ranges to be of no use. Only the whole is then asked for.
	spoilsRanges atomic.Bool
}

// newRequest uses a method unless the options name another.
func (t *target) newRequest(ctx context.Context, method string, body io.Reader) (*http.Request, error) {
	request, err := http.NewRequestWithContext(ctx, cmp.Or(t.method, method), t.url.String(), body)
	if err != nil {
		return nil, fault.Usage(errors.WithStack(err))
	}
	request.Header = t.header.Clone()
	request.Host = t.header.Get("Host")
	return request, nil
}

// send returns an answer that is a success, after so many redirections at most.
func (t *target) send(request *http.Request, redirections int) (*http.Response, error) {
	checkRedirect := func(next *http.Request, before []*http.Request) error {
		next.Header.Del("Referer") // Go's own would show a signed URL to another host
		if referer := t.header.Get("Referer"); referer != "" {
			next.Header.Set("Referer", referer)
		}
		if len(before) > redirections {
			return http.ErrUseLastResponse
		}
		return nil
	}
	// Go has no exported error for a connection that the server has closed just as it was to be used.
	var isUnanswered atomic.Bool
	ctx := httptrace.WithClientTrace(request.Context(), &httptrace.ClientTrace{
		GotConn:              func(httptrace.GotConnInfo) { isUnanswered.Store(true) },
		GotFirstResponseByte: func() { isUnanswered.Store(false) },
	})
	client := http.Client{Transport: t.client.auth, Jar: t.client.jar, CheckRedirect: checkRedirect}
	answer, err := client.Do(request.WithContext(ctx))
	if err != nil {
		return nil, explainUnder(ctx, err, isUnanswered.Load())
	}
	if answer.StatusCode/100 != 2 {
		_ = answer.Body.Close() // it is not wanted
		return nil, refusalOf(answer)
	}
	return answer, nil
}

// explainUnder is explain for a request whose context may have ended.
func explainUnder(ctx context.Context, err error, isUnanswered bool) error {
	if cause := context.Cause(ctx); cause != nil {
		return errors.WithStack(cause)
	}
	return explain(err, isUnanswered)
}

// explain names the cause of a failure to send or receive, and marks one that may be gone at another try.
// IsUnanswered says that there was a connection, and that it ended before the first byte of an answer.
func explain(err error, isUnanswered bool) error {
	if named := new(url.Error); errors.As(err, &named) {
		err = named.Err
	}
	switch {
	case errors.As(err, new(*tls.CertificateVerificationError)):
		return fault.Mark(errors.WithStack(err), fault.ErrUntrusted)
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return fault.Mark(errors.New("the server closed the connection too soon"), fault.ErrTransient)
	case isUnanswered || errors.As(err, new(net.Error)):
		return fault.Mark(errors.WithStack(err), fault.ErrTransient)
	}
	return errors.WithStack(err)
}
