// Package bucket reads, writes and lists the objects of S3 storage, with the AWS SDK and its usual configuration.
// It serves the backend s3, and knows nothing of how that commits.
package bucket

import (
	"context"
	"net"
	"net/http"
	"os"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	awshttp "github.com/aws/aws-sdk-go-v2/aws/transport/http"
	"github.com/aws/aws-sdk-go-v2/config"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/logging"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
)

// Scheme begins the name of every object.
const Scheme = "s3://"

// These trade riding out a busy server, for about half a minute, against how long a user waits to hear of a dead one.
const (
	tries        = 8
	longestPause = 8 * time.Second
)

const (
	// silence is how long nothing may pass before a connection counts as broken. A copy is silent for the longest.
	silence = time.Minute
	// idleConnections is how many are kept for the next requests, so that those of a reader's spans are not made anew.
	idleConnections = 32
)

// Has reports whether a name is that of an object, or of a folder of them.
func Has(name string) bool {
	return len(name) >= len(Scheme) && strings.EqualFold(name[:len(Scheme)], Scheme)
}

// Client makes requests to any bucket.
type Client struct {
	Settings
	// Timeout, if it is not zero, is how long the server may be silent in any request.
	Timeout time.Duration
	// FirstPause is the wait before a request is first tried again. Each next one is twice as long.
	FirstPause time.Duration
	// CopyPart, if it is not zero, is the most that the server is asked to copy at once.
	CopyPart int64
}

// object is a key, and the way to its bucket.
type object struct {
	session     *session
	firstPause  time.Duration
	bucket, key *string
}

// locate takes all that follows the bucket for the key, as it is: S3 names have no escapes and no query.
func (c Client) locate(ctx context.Context, name string) (object, error) {
	bucket, key, _ := strings.Cut(name[len(Scheme):], "/")
	if bucket == "" {
		return object{}, fault.Usage(errors.New("it names no bucket; write s3://BUCKET/KEY"))
	}
	session, err := sessionFor(ctx, bucket)
	return object{session: session, firstPause: c.FirstPause, bucket: &bucket, key: &key}, err
}

// try makes a request until it succeeds, or fails in a way that is not transient, or has failed too often.
func (o object) try(ctx context.Context, request func(*s3.Client) error) error {
	return retry.Do(ctx, o.policy, func() error { return o.once(ctx, request) })
}

// policy is a [retry.Policy].
func (o object) policy(failure retry.Failure) (time.Duration, error) {
	switch {
	case !errors.Is(failure.Err, fault.ErrTransient):
		return 0, failure.Err
	case failure.Tries == tries:
		return 0, failure.GiveUp()
	}
	return min(retry.Backoff(o.firstPause, failure.Tries), longestPause), nil
}

// once makes a request, and repeats it only in another region that the answer names.
func (o object) once(ctx context.Context, request func(*s3.Client) error) error {
	api := o.session.current()
	err := request(api)
	if err != nil && ctx.Err() == nil && o.session.followRegion(api, err) {
		err = request(o.session.current())
	}
	if err != nil && ctx.Err() != nil {
		return errors.WithStack(context.Cause(ctx))
	}
	return explain(err)
}

// session is shared by all work on one bucket, so that a batch signs in and connects once.
type session struct {
	mutex  sync.Mutex
	config aws.Config
	api    *s3.Client
}

// sessions is a cache, by bucket and by all that the SDK is configured from.
var sessions sync.Map

func sessionFor(ctx context.Context, bucket string) (*session, error) {
	isOther := func(variable string) bool { return !strings.HasPrefix(variable, "AWS_") }
	environment := slices.DeleteFunc(os.Environ(), isOther)
	key := strings.Join(append(environment, bucket), "\n")
	known, _ := sessions.LoadOrStore(key, &session{})
	s, _ := known.(*session)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.api != nil {
		return s, nil
	}
	var err error
	s.config, err = config.LoadDefaultConfig(
		ctx,
		config.WithLogger(logging.Nop{}),
		config.WithDefaultRegion("us-east-1"),
	)
	if err != nil {
		return nil, errors.Wrap(err, "the AWS configuration is not usable")
	}
	s.connect(s.config.Region)
	return s, nil
}

func (s *session) current() *s3.Client {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.api
}

func (s *session) connect(region string) {
	s.api = s3.NewFromConfig(s.config, func(o *s3.Options) {
		o.Region = region
		o.Retryer = aws.NopRetryer{} // its retries would not cover a body
		o.RetryMaxAttempts = 0
		o.UsePathStyle = o.BaseEndpoint != nil && os.Getenv("AWS_S3_FORCE_PATH_STYLE") != "false"
		// Many servers lack the newer checksums. All know Content-MD5, which each upload has.
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.ResponseChecksumValidation = aws.ResponseChecksumValidationWhenRequired
		if o.Credentials != nil {
			o.Credentials = explained{o.Credentials}
		}
		if buildable, ok := o.HTTPClient.(*awshttp.BuildableClient); ok {
			o.HTTPClient = watchedClient(buildable)
		}
	})
}

// followRegion turns to the region in which a refusal says that the bucket is.
func (s *session) followRegion(used *s3.Client, err error) bool {
	answer := answerIn(err)
	if answer == nil {
		return false
	}
	region := answer.Header.Get("X-Amz-Bucket-Region")
	if region == "" || region == used.Options().Region {
		return false
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.connect(region)
	return true
}

// watchedClient returns the SDK's client with connections that are watched. It follows no redirection.
func watchedClient(buildable *awshttp.BuildableClient) *http.Client {
	dialer := buildable.GetDialer()
	transport := buildable.GetTransport()
	transport.MaxIdleConnsPerHost = idleConnections
	transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
		connection, err := dialer.DialContext(ctx, network, address)
		return watched{connection}, err
	}
	stay := func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	return &http.Client{Transport: transport, CheckRedirect: stay}
}

// watched is a connection that fails once nothing has passed for long, either way.
type watched struct{ net.Conn }

func (w watched) Read(buffer []byte) (int, error) {
	_ = w.SetDeadline(time.Now().Add(silence)) // the read tells if it is closed
	return w.Conn.Read(buffer)
}

func (w watched) Write(data []byte) (int, error) {
	_ = w.SetDeadline(time.Now().Add(silence)) // the write tells if it is closed
	return w.Conn.Write(data)
}

// explained tells a lack of credentials from a fault of the network, which the search for them may also meet.
type explained struct{ aws.CredentialsProvider }

type credentialsError struct{ cause string }

func (e credentialsError) Error() string {
	return "there are no credentials for S3 (" + e.cause + "); " +
		"set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
}

func (e explained) Retrieve(ctx context.Context) (aws.Credentials, error) {
	credentials, err := e.CredentialsProvider.Retrieve(ctx)
	if err != nil {
		return credentials, credentialsError{err.Error()}
	}
	return credentials, nil
}
