package web

import (
	"cmp"
	"context"
	"io"
	"net/http"
	"sync/atomic"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/pkg/errors"
)

// upload is a request whose body is being written. If its context ends before it is closed, the connection is cut, so
// that the server does not take what has come for the whole.
type upload struct {
	watchdog *watchdog
	pipe     *io.PipeWriter
	answered chan struct{}
	answer   error
}

var errEarlyAnswer = errors.New("the server answered before it had the whole upload")

// upload begins to write to the URL, by POST unless the options name a method.
func (t *target) upload(ctx context.Context) (io.WriteCloser, error) {
	source, pipe := io.Pipe()
	u := &upload{watchdog: newWatchdog(ctx, t.timeout), pipe: pipe, answered: make(chan struct{})}
	body := &watchedBody{Reader: u.watchdog.watch(source)}
	request, err := t.newRequest(u.watchdog.Context, http.MethodPost, body)
	if err != nil {
		u.watchdog.Cancel(nil)
		return nil, err
	}
	request.TransferEncoding = []string{"chunked"}
	request.GetBody = body.again
	context.AfterFunc(u.watchdog.Context, func() { pipe.CloseWithError(io.ErrUnexpectedEOF) })
	go func() {
		defer close(u.answered)
		u.answer = t.put(request, u.watchdog)
		if u.answer == nil && !body.ended.Load() {
			u.answer = errEarlyAnswer
		}
		u.watchdog.Cancel(nil)
	}()
	return u, nil
}

// longestAnswer is how much of the answer to an upload is read. It only bounds one that has no end.
const longestAnswer = 8 << 20

// put sends a request with a body. It follows no redirection, after which Go might only GET the new URL.
func (t *target) put(request *http.Request, w *watchdog) error {
	if t.options.flag("send_expect_100", false) {
		request.Header.Set("Expect", "100-continue")
	}
	answer, err := t.send(request, 0)
	if statusOf(err) == http.StatusUnauthorized && request.URL.User != nil {
		return fault.Hint(err, "if the password is right, the server asks for it too late; "+
			"give --out-option auth_type=basic, or chunked_post=0")
	}
	if err != nil {
		return err
	}
	defer answer.Body.Close()
	// Some servers answer at once, and end their answer only when they have all.
	w.feed()
	if _, err := io.CopyN(io.Discard, w.watch(answer.Body), longestAnswer); err != nil && !errors.Is(err, io.EOF) {
		return explainUnder(request.Context(), err, false)
	}
	return nil
}

// Write implements [io.Writer].
func (u *upload) Write(data []byte) (int, error) {
	u.watchdog.start()
	defer u.watchdog.stop()
	n, err := u.pipe.Write(data)
	if err != nil {
		<-u.answered
		err = cmp.Or(u.answer, errEarlyAnswer)
	}
	return n, err
}

// Close ends the body, and returns what the server makes of it.
func (u *upload) Close() error {
	u.watchdog.start()
	defer u.watchdog.stop()
	if u.watchdog.Context.Err() == nil {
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
		const problem = "the server redirects the upload, which cannot be sent twice; give the URL that it leads to"
		return nil, errors.New(problem)
	}
	return io.NopCloser(b), nil
}

// heldUpload is sent once its length is known, and so can be sent again after a transient failure.
type heldUpload struct {
	ctx    context.Context
	target *target
	held   backend.Scratch
}

// Write implements [io.Writer].
func (u *heldUpload) Write(data []byte) (int, error) { return u.held.Write(data) }

// Close sends the upload.
func (u *heldUpload) Close() error {
	defer u.held.Close()
	return retry.Do(u.ctx, u.target.retries.next, u.send)
}

func (u *heldUpload) send() error {
	w := newWatchdog(u.ctx, u.target.timeout)
	defer w.Cancel(nil)
	request, err := u.target.newRequest(w.Context, http.MethodPost, nil)
	if err != nil {
		return err
	}
	if size := u.held.Bytes().Size(); size > 0 {
		body := func() io.ReadCloser { return io.NopCloser(w.watch(u.held.Bytes())) }
		request.ContentLength = size
		request.Body = body()
		request.GetBody = func() (io.ReadCloser, error) { return body(), nil }
	}
	w.start()
	defer w.stop()
	return u.target.put(request, w)
}
