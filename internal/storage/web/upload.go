package web

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// Upload is a request whose body is being written. If its context ends before it is closed, the connection is cut, so
// that the server does not take what has come for the whole.
type Upload struct {
	exchange *exchange
	pipe     *io.PipeWriter
	answered chan struct{}
	answer   error
}

var errEarlyAnswer = errors.New("the server answered before it had the whole upload")

// Upload begins to write to a URL, by POST unless the options name a method.
func (c *Client) Upload(ctx context.Context, name string, options Options) (*Upload, error) {
	s, err := options.settings(name)
	if err != nil {
		return nil, err
	}
	source, pipe := io.Pipe()
	u := &Upload{exchange: s.newExchange(ctx), pipe: pipe, answered: make(chan struct{})}
	body := &watchedBody{Reader: source}
	r, err := u.exchange.newRequest(http.MethodPost, body)
	if err != nil {
		u.exchange.cancel(nil)
		return nil, err
	}
	r.TransferEncoding, r.GetBody = []string{"chunked"}, body.again
	context.AfterFunc(u.exchange.ctx, func() { pipe.CloseWithError(io.ErrUnexpectedEOF) })
	go func() {
		defer close(u.answered)
		if u.answer = u.exchange.put(c, r); u.answer == nil && !body.ended.Load() {
			u.answer = errEarlyAnswer
		}
		u.exchange.cancel(nil)
	}()
	return u, nil
}

// put sends a request with a body. It follows no redirection, after which Go might only GET the new URL.
func (x *exchange) put(c *Client, r *http.Request) error {
	if x.flag("send_expect_100", false) {
		r.Header.Set("Expect", "100-continue")
	}
	response, err := x.send(c, r, 0)
	if answer := (refusal{}); errors.As(err, &answer) && answer.status == http.StatusUnauthorized && r.URL.User != nil {
		return fault.Hint(err, "if the password is right, the server asks for it too late; give --out-option auth_type=basic, or chunked_post=0")
	} else if err != nil {
		return err
	}
	defer response.Body.Close()
	// Some servers answer at once, and end their answer only when they have all.
	if _, err := io.CopyN(io.Discard, response.Body, largestRange); err != nil && !errors.Is(err, io.EOF) {
		return x.explain(err)
	}
	return nil
}

// Write implements [io.Writer].
func (u *Upload) Write(data []byte) (int, error) {
	defer u.exchange.wait()()
	n, err := u.pipe.Write(data)
	if err != nil {
		<-u.answered
		err = cmp.Or(u.answer, errEarlyAnswer)
	}
	return n, err
}

// Close ends the body, and returns what the server makes of it.
func (u *Upload) Close() error {
	defer u.exchange.wait()()
	if u.exchange.ctx.Err() == nil {
		_ = u.pipe.Close() // it cannot fail
	}
	<-u.answered
	return u.answer
}

// watchedBody can be sent again for as long as none of it has been read.
type watchedBody struct {
	io.Reader
	begun, ended atomic.Bool
}

func (b *watchedBody) Read(buffer []byte) (int, error) {
	b.begun.Store(true)
	n, err := b.Reader.Read(buffer)
	b.ended.Store(err == io.EOF)
	return n, err
}

func (b *watchedBody) again() (io.ReadCloser, error) {
	if b.begun.Load() {
		return nil, errors.New("the server redirects the upload, which cannot be sent twice; give the URL that it leads to")
	}
	return io.NopCloser(b), nil
}

// Send uploads bytes whose length is known, and tries again after a passing fault.
func (c *Client) Send(ctx context.Context, name string, options Options, data *io.SectionReader) error {
	s, err := options.settings(name)
	if err != nil {
		return err
	}
	body := func() (io.ReadCloser, error) { return io.NopCloser(io.NewSectionReader(data, 0, data.Size())), nil }
	for retrying := s.retrying; ; {
		x := s.newExchange(ctx)
		r, err := x.newRequest(http.MethodPost, nil)
		if err == nil {
			if data.Size() > 0 {
				r.GetBody, r.ContentLength = body, data.Size()
				r.Body, _ = body()
			}
			err = x.put(c, r)
		}
		if x.cancel(nil); err == nil {
			return nil
		}
		if err := retrying.pause(ctx, err); err != nil {
			return err
		}
	}
}
