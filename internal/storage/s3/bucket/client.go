// Package bucket reads, writes and lists the objects of S3 storage, with the AWS SDK and its usual configuration.
// It serves the backend s3, and knows nothing of how that commits.
//
// The SDK's loop of retries is the one part of it that is not used, because it would not cover the body of an answer.
// [object.try] takes its place, with the SDK's list of error codes and its setting for the number of tries.
package bucket

import (
	"cmp"
	"context"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
)

// Scheme begins the name of every object.
const Scheme = "s3://"

// These trade riding out a busy server, for about half a minute, against how long a user waits to hear of a dead one.
const (
	usualTries   = 8
	longestPause = 8 * time.Second
)

// mostCorrections is how often one try is repeated at once: for the region, the clock and the credentials.
const mostCorrections = 3

// Has reports whether a name is that of an object, or of a folder of them.
func Has(name string) bool {
	return len(name) >= len(Scheme) && strings.EqualFold(name[:len(Scheme)], Scheme)
}

// Options says how a [Client] makes its requests.
type Options struct {
	Settings
	// Timeout, if it is not zero, is how long the server may be silent in any request.
	Timeout time.Duration
	// RetriesStalls has a request that outlasts the timeout tried again.
	RetriesStalls bool
	// FirstPause is the wait before a request is first tried again. Each next one is twice as long.
	FirstPause time.Duration
	// CopyPart, if it is not zero, is the most that the server is asked to copy at once.
	CopyPart int64
}

// Client makes the requests of one input or output, to any bucket. Its copies share what it has seen of stalls.
type Client struct {
	Options
	stalls    *stalls
	isCleanup bool
}

// NewClient returns a Client, which has made no request yet.
func NewClient(options Options) Client { return Client{Options: options, stalls: &stalls{}} }

// object is a key, and the way to its bucket.
type object struct {
	client      Client
	session     *session
	bucket, key *string
}

// locate takes all that follows the bucket for the key, as it is: S3 names have no escapes and no query.
func (c Client) locate(ctx context.Context, name string) (object, error) {
	bucket, key, _ := strings.Cut(name[len(Scheme):], "/")
	if bucket == "" {
		return object{}, fault.Usage(errors.New("it names no bucket; write s3://BUCKET/KEY"))
	}
	session, err := sessionFor(ctx, bucket, c.Settings)
	return object{client: c, session: session, bucket: &bucket, key: &key}, err
}

// isInDirectoryBucket goes by the endings that S3 reserves for such buckets and for their access points.
func (o object) isInDirectoryBucket() bool {
	return strings.HasSuffix(*o.bucket, "--x-s3") || strings.HasSuffix(*o.bucket, "--xa-s3")
}

// attempt is the means for one call of the SDK, which must be given both the context and the option.
type attempt struct {
	*s3.Client
	ctx     context.Context
	watched func(*s3.Options)
}

// try makes a request until it succeeds, or fails in a way that is not transient, or has failed too often.
func (o object) try(ctx context.Context, request func(attempt) error) error {
	return retry.Do(ctx, o.policy, func() error { return o.once(ctx, request) })
}

// policy is a [retry.Policy].
func (o object) policy(failure retry.Failure) (time.Duration, error) {
	pause := min(retry.Backoff(o.client.FirstPause, failure.Tries), longestPause)
	isUnanswered := statusOf(failure.Err) == 0
	switch {
	case !errors.Is(failure.Err, fault.ErrTransient):
		return 0, failure.Err
	case failure.Tries >= cmp.Or(o.session.config.RetryMaxAttempts, usualTries):
		return 0, failure.GiveUp()
	case isUnanswered && o.client.endsAtStall() && failure.Waited+pause > o.client.Timeout:
		return 0, failure.GiveUp()
	}
	return pause, nil
}

// once makes a request, and repeats it only if the answer shows how to put it right.
func (o object) once(ctx context.Context, request func(attempt) error) error {
	for corrections := 0; ; corrections++ {
		w, err := o.client.newWatch(ctx)
		if err != nil {
			return err
		}
		api := o.session.current()
		err = request(attempt{api, w.ctx, w.option})
		if err == nil && w.isHandedOver {
			return nil
		}
		cause := w.end()
		if err == nil {
			return nil
		}
		if cause != nil {
			return errors.WithStack(cause)
		}
		if corrections == mostCorrections || !o.session.correct(api, err) {
			return explain(err)
		}
	}
}
