package bucket

import (
	"context"
	"sync/atomic"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
)

// renewalMargin is how long before their end credentials are renewed, as the SDK does for a container's. Those that
// have less than twice that left are renewed after half of it, and not for every request.
const renewalMargin = 5 * time.Minute

// credentials renews temporary credentials before they expire, and when the server says that they have. The SDK's
// cache cannot: with a margin it fails while the old ones are still good, and it never reads a file a second time.
type credentials struct {
	first aws.CredentialsProvider
	turn  chan struct{} // a lock for renewing, whose wait can be given up
	held  atomic.Pointer[lease]
}

// lease is credentials, and when to renew them, which is never if that is zero.
type lease struct {
	aws.Credentials
	renewal time.Time
}

func newCredentials(first aws.CredentialsProvider) *credentials {
	return &credentials{first: first, turn: make(chan struct{}, 1)}
}

func newLease(given aws.Credentials) *lease {
	if !given.CanExpire {
		return &lease{Credentials: given}
	}
	margin := min(renewalMargin, time.Until(given.Expires)/2)
	return &lease{given, given.Expires.Add(-margin)}
}

func (l *lease) isFresh() bool {
	return l != nil && (l.renewal.IsZero() || time.Now().Before(l.renewal))
}

// Retrieve implements [aws.CredentialsProvider].
func (c *credentials) Retrieve(ctx context.Context) (aws.Credentials, error) {
	if held := c.held.Load(); held.isFresh() {
		return held.Credentials, nil
	}
	select {
	case c.turn <- struct{}{}:
		defer func() { <-c.turn }()
	case <-ctx.Done():
		return aws.Credentials{}, context.Cause(ctx)
	}
	held := c.held.Load()
	if held.isFresh() {
		return held.Credentials, nil
	}
	given, err := c.fetch(ctx, held == nil)
	if err != nil {
		if held == nil || held.Expired() {
			return aws.Credentials{}, credentialsError{err.Error()}
		}
		given = held.Credentials
	}
	c.held.Store(newLease(given))
	return given, nil
}

// fetch reads the configuration anew for a renewal, because another program may have put new keys in its files.
func (c *credentials) fetch(ctx context.Context, isFirst bool) (aws.Credentials, error) {
	if isFirst {
		return c.first.Retrieve(ctx)
	}
	config, err := loadConfig(ctx)
	if err != nil {
		return aws.Credentials{}, err
	}
	return config.Credentials.Retrieve(ctx)
}

// expire has the credentials with a session token renewed at their next use. It reports whether there is a token:
// credentials without one do not expire.
func (c *credentials) expire(token string) bool {
	if held := c.held.Load(); token != "" && held != nil && held.SessionToken == token {
		c.held.CompareAndSwap(held, &lease{held.Credentials, time.Now()})
	}
	return token != ""
}

// credentialsError tells a lack of credentials from a fault of the network, which the search for them may also meet.
type credentialsError struct{ cause string }

func (e credentialsError) Error() string {
	return "there are no credentials for S3 (" + e.cause + "); " +
		"set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE, or for a public bucket give --no-sign-request"
}
