package web

import (
	"io"
	"net/http"
	"sync"

	"github.com/icholy/digest"
	"github.com/pkg/errors"
)

// authenticator answers a server's challenge with the name and password in a URL. Go would send them unasked, and in
// the clear, to the many cameras that want a digest.
type authenticator struct {
	next http.RoundTripper

	mutex     sync.Mutex
	basic     bool
	challenge *digest.Challenge
	count     int
}

func (a *authenticator) RoundTrip(r *http.Request) (*http.Response, error) {
	if name, _, isBasic := r.BasicAuth(); r.URL.User == nil || !isBasic || name != r.URL.User.Username() {
		return a.next.RoundTrip(r)
	}
	response, err := a.try(r, r.Body)
	if err != nil || response.StatusCode != http.StatusUnauthorized || (r.Body != nil && r.GetBody == nil) {
		return response, err
	}
	var body io.ReadCloser
	if r.Body != nil {
		body, err = r.GetBody()
		if err != nil {
			return response, nil
		}
	}
	_ = response.Body.Close() // it is not wanted
	a.mutex.Lock()
	a.challenge, _ = digest.FindChallenge(response.Header)
	a.basic = a.challenge == nil
	a.count = 0
	a.mutex.Unlock()
	return a.try(r, body)
}

func (a *authenticator) try(original *http.Request, body io.ReadCloser) (*http.Response, error) {
	r := original.Clone(original.Context())
	r.Body = body
	if err := a.sign(r); err != nil {
		return nil, err
	}
	return a.next.RoundTrip(r)
}

func (a *authenticator) sign(r *http.Request) error {
	a.mutex.Lock()
	defer a.mutex.Unlock()
	switch {
	case a.basic:
	case a.challenge == nil:
		r.Header.Del("Authorization")
		if r.Body != nil {
			r.Header.Set("Expect", "100-continue") // so that the challenge comes before the body is spent
		}
	default:
		a.count++
		password, _ := r.URL.User.Password()
		answer, err := digest.Digest(a.challenge, digest.Options{
			Method: r.Method, URI: r.URL.RequestURI(), Count: a.count,
			Username: r.URL.User.Username(), Password: password,
		})
		if err != nil {
			return errors.WithStack(err)
		}
		r.Header.Set("Authorization", answer.String())
	}
	return nil
}
