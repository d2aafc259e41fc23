package bucket

import (
	"cmp"
	"context"
	"io"
	"sync/atomic"
	"time"

	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

const (
	// usualSilence is how long nothing may pass, without a timeout, before a request is tried again. A copy is silent
	// for the longest.
	usualSilence = time.Minute
	// cleanupShare divides the timeout for a request that cleans up, or follows a stall. The first of those to stall is
	// the last to be made, so that a run ends well within twice its timeout.
	cleanupShare = 3
	// cleanupTimeout is how long is spent on removing what is not wanted, also when the work itself has been stopped.
	// It trades leftovers against how long a stop takes.
	cleanupTimeout = 15 * time.Second
)

var (
	errSilent = fault.Mark(errors.New("the S3 server has fallen silent"), fault.ErrTransient)
	errEnded  = errors.New("the request is over")
)

// stalls is what the requests of a [Client] have met.
type stalls struct {
	inWork, inCleanup atomic.Bool
}

// endsAtStall reports whether a silence ends the work, and is not tried again.
func (c Client) endsAtStall() bool { return c.Timeout > 0 && !c.RetriesStalls }

// forCleanup returns the client and the context for removing what is not wanted, which outlasts the work.
func (c Client) forCleanup(ctx context.Context) (Client, context.Context, context.CancelFunc) {
	c.isCleanup = true
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
	return c, ctx, cancel
}

// watch ends one request once nothing has passed for too long, either way. The search for credentials counts too.
type watch struct {
	ctx    context.Context
	cancel context.CancelCauseFunc
	timer  *time.Timer
	limit  time.Duration
	// isHandedOver says that the answer is an object, whose reader ends the watch by closing it.
	isHandedOver bool
}

// newWatch begins to wait. It fails if the server has been given up.
func (c Client) newWatch(ctx context.Context) (*watch, error) {
	w := &watch{limit: cmp.Or(c.Timeout, usualSilence)}
	stalled := &c.stalls.inWork
	if c.endsAtStall() && (c.isCleanup || stalled.Load()) {
		stalled = &c.stalls.inCleanup
		if stalled.Load() {
			return nil, errors.WithStack(fault.ErrStalled)
		}
		w.limit /= cleanupShare
	}
	w.ctx, w.cancel = context.WithCancelCause(ctx)
	w.timer = time.AfterFunc(w.limit, func() {
		switch {
		case w.ctx.Err() != nil:
		case c.endsAtStall():
			stalled.Store(true)
			w.cancel(fault.ErrStalled)
		default:
			w.cancel(errSilent)
		}
	})
	return w, nil
}

// option has the SDK send a request under the watch.
func (w *watch) option(o *s3.Options) {
	o.HTTPClient = watchedClient{o.HTTPClient, w}
	// The wait for a server that ignores "Expect: 100-continue" must not use up much of a short timeout.
	if w.limit < 2*awshttp.DefaultHTTPTransportExpectContinueTimeout {
		o.ContinueHeaderThresholdBytes = -1
	}
}

// restart is for a sign of life.
func (w *watch) restart() { w.timer.Reset(w.limit) }

// end frees the watch, and returns what had stopped the request before, if anything.
func (w *watch) end() error {
	cause := context.Cause(w.ctx)
	w.timer.Stop()
	w.cancel(errEnded)
	if errors.Is(cause, errEnded) {
		return nil
	}
	return cause
}

// sentBody is that of a request. It is read as fast as the server takes it.
type sentBody struct {
	io.ReadCloser
	watch *watch
}

func (b sentBody) Read(buffer []byte) (int, error) {
	b.watch.restart()
	return b.ReadCloser.Read(buffer)
}

// receivedBody is that of an answer. Only the time that is spent waiting for it counts, and closing it ends the watch.
type receivedBody struct {
	io.ReadCloser
	watch *watch
}

func (b receivedBody) Read(buffer []byte) (int, error) {
	b.watch.restart()
	defer b.watch.timer.Stop()
	n, err := b.ReadCloser.Read(buffer)
	if err != nil && !errors.Is(err, io.EOF) {
		err = cmp.Or(context.Cause(b.watch.ctx), err)
	}
	return n, err
}

func (b receivedBody) Close() error {
	err := b.ReadCloser.Close()
	_ = b.watch.end() // a read has told of it
	return err
}
