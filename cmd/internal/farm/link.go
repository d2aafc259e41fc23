package farm

import (
	"context"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
	"github.com/pkg/errors"
)

const (
	// pause lies between two looks at the server. It trades how soon a change is seen against the load of many workers.
	pause = 250 * time.Millisecond
	// A request that gets no answer is given twice as long each time, in case the link is slow.
	firstTry   = 2 * time.Second
	longestTry = time.Minute
	// requestTimeout is how long a request is tried for, so that a restart or an election is ridden out.
	requestTimeout = 2 * time.Minute
)

// link is the connection to the server. One that is lost is made again, for ever.
type link struct {
	*nats.Conn
	label string
	// waitsForServer has requests wait for as long as the server is away, and not only for requestTimeout.
	waitsForServer atomic.Bool
	// broken ends, with the cause, once no request can succeed any more.
	broken context.Context
	breaks context.CancelCauseFunc

	mutex     sync.Mutex
	session   context.Context // ends when the connection is lost, and with it all answers that were due
	end       context.CancelFunc
	connected time.Time
	// A denial to publish on a subject that begins with tolerated, unless that is "", is noted, and breaks nothing.
	tolerated string
	denial    error
	denied    time.Time
}

// dial connects. Changed is told of each loss of the connection, and of its return.
func dial(server *Server, changed func(isUp bool)) (*link, error) {
	options, err := server.options()
	if err != nil {
		return nil, err
	}
	l := &link{label: server.label()}
	l.broken, l.breaks = context.WithCancelCause(context.Background())
	l.renew()
	note := func(isUp bool) {
		l.renew()
		changed(isUp)
	}
	l.Conn, err = nats.Connect(server.URL, append(options,
		nats.DisconnectErrHandler(func(*nats.Conn, error) { note(false) }),
		nats.ReconnectHandler(func(*nats.Conn) { note(true) }),
		nats.ClosedHandler(func(c *nats.Conn) {
			l.breaks(errors.Errorf("the server has ended the connection for good: %v", c.LastError()))
		}),
		// The request that a denial concerns gets no answer, which looks like an empty queue or a slow link.
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) {
			if errors.Is(err, nats.ErrPermissionViolation) {
				l.deny(errors.Wrap(err, "the server does not allow what this needs"))
			}
		}))...)
	if errors.Is(err, nats.ErrNoServers) {
		err = fault.Hint(err, "start one with nats-server -js, or name it with --server")
	}
	return l, fault.InFile(l.label, errors.WithStack(err))
}

// tolerate has a denial to publish below a prefix fail only the request that it concerns.
func (l *link) tolerate(prefix string) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	l.tolerated = prefix
}

func (l *link) deny(denial error) {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	// The protocol's -ERR has no fields: only its text says which subject is meant.
	if l.tolerated == "" || !strings.Contains(denial.Error(), `"`+l.tolerated) {
		l.breaks(denial)
		return
	}
	l.denial = denial
	l.denied = time.Now()
}

// denialSince returns a tolerated denial that has come since a time, or nil.
func (l *link) denialSince(since time.Time) error {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.denied.Before(since) {
		return nil
	}
	return l.denial
}

func (l *link) renew() {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	if l.end != nil {
		l.end()
	}
	l.session, l.end = context.WithCancel(l.broken)
	l.connected = time.Now()
}

// age returns for how long the connection has been as it is.
func (l *link) age() time.Duration {
	l.mutex.Lock()
	defer l.mutex.Unlock()
	return time.Since(l.connected)
}

// try makes a request once. It does not wait for an answer that has been lost with the connection.
func (l *link) try(ctx context.Context, limit time.Duration, request func(context.Context) error) error {
	ctx, cancel := context.WithTimeout(ctx, limit)
	defer cancel()
	l.mutex.Lock()
	defer context.AfterFunc(l.session, cancel)()
	l.mutex.Unlock()
	return request(ctx)
}

// persist tries a request until it succeeds, the server refuses it, or requestTimeout is over.
func (l *link) persist(ctx context.Context, request func(context.Context) error) error {
	limit := firstTry
	since := time.Now()
	policy := func(failure retry.Failure) (time.Duration, error) {
		if l.waitsForServer.Load() && !l.IsConnected() {
			since = time.Now()
		}
		if errors.Is(failure.Err, context.DeadlineExceeded) {
			limit = min(2*limit, longestTry)
		}
		return pause / 2, l.giveUp(failure.Err, time.Since(since))
	}
	return retry.Do(ctx, policy, func() error { return l.try(ctx, limit, request) })
}

// giveUp returns the error with which to give up a request that has been failing for a time, or nil.
func (l *link) giveUp(failure error, lasted time.Duration) error {
	switch {
	case isRefusal(failure):
		return errors.WithStack(failure)
	case l.broken.Err() != nil:
		return fault.InFile(l.label, context.Cause(l.broken))
	case lasted <= requestTimeout:
		return nil
	case errors.As(failure, new(*jetstream.APIError)):
		return fault.InFile(l.label, errors.WithStack(failure))
	}
	const silent = "it has not answered for %s; is it running and, in a cluster, are most of the others?"
	return fault.InFile(l.label, errors.Errorf(silent, requestTimeout))
}

var errNoJetStream = errors.New("the server has no JetStream; start it with -js")

// lacksJetStream tells a server without it from a cluster that has no leader for the moment.
func (l *link) lacksJetStream(err error) bool {
	return errors.Is(err, jetstream.ErrJetStreamNotEnabled) ||
		errors.Is(err, jetstream.ErrJetStreamNotEnabledForAccount) ||
		(errors.Is(err, nats.ErrNoResponders) && l.ConnectedClusterName() == "")
}

// isRefusal reports whether another try would fare no better.
func isRefusal(err error) bool {
	var answer *jetstream.APIError
	isOurFault := errors.As(err, &answer) && answer.Code < http.StatusInternalServerError
	final := []error{nats.ErrMaxPayload, nats.ErrPermissionViolation, errNoJetStream, errTaken, errDraining}
	return isOurFault || slices.ContainsFunc(final, func(kind error) bool { return errors.Is(err, kind) })
}

// sleep reports whether the time passed before ctx ended.
func sleep(ctx context.Context, d time.Duration) bool { return retry.Sleep(ctx, d) == nil }
