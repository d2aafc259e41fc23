package bucket

import (
	"context"
	"fmt"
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
	"github.com/aws/smithy-go/middleware"
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"github.com/pkg/errors"
)

const (
	// idleConnections is how many are kept for the next requests, so that those of a reader's spans are not made anew.
	idleConnections = 32
	// leastSkew is the difference of clocks from which a refusal may be due to it. S3 allows 15 minutes, and other
	// servers less.
	leastSkew = time.Minute
	// signedTime is the form of the time in a signature.
	signedTime = "20060102T150405Z"
)

// session is shared by all work on one bucket, so that a batch signs in and connects once.
type session struct {
	// These do not change once it has connected.
	config        aws.Config
	credentials   *credentials // nil if requests are not signed
	requesterPays bool

	mutex sync.Mutex
	api   *s3.Client
}

// sessions is a cache, by bucket and by all that the SDK is configured from.
var sessions sync.Map

func sessionFor(ctx context.Context, bucket string, settings Settings) (*session, error) {
	isOther := func(variable string) bool { return !strings.HasPrefix(variable, "AWS_") }
	environment := slices.DeleteFunc(os.Environ(), isOther)
	key := fmt.Sprintln(environment, bucket, settings.Unsigned, settings.RequesterPays)
	known, _ := sessions.LoadOrStore(key, &session{})
	s, _ := known.(*session)
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.api != nil {
		return s, nil
	}
	var err error
	s.config, err = loadConfig(ctx)
	if err != nil {
		return nil, err
	}
	if !settings.Unsigned {
		s.credentials = newCredentials(s.config.Credentials)
	}
	s.requesterPays = settings.RequesterPays
	s.connect(s.config.Region)
	return s, nil
}

func loadConfig(ctx context.Context) (aws.Config, error) {
	silent := config.WithLogger(logging.Nop{})
	loaded, err := config.LoadDefaultConfig(ctx, silent, config.WithDefaultRegion("us-east-1"))
	return loaded, errors.Wrap(err, "the AWS configuration is not usable")
}

func (s *session) current() *s3.Client {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	return s.api
}

func (s *session) connect(region string) {
	s.api = s3.NewFromConfig(s.config, func(o *s3.Options) {
		o.Region = region
		o.Retryer = aws.NopRetryer{}
		o.RetryMaxAttempts = 0
		o.UsePathStyle = o.BaseEndpoint != nil && os.Getenv("AWS_S3_FORCE_PATH_STYLE") != "false"
		// Each upload brings a digest of its own. Many servers would keep the framing of the SDK's as part of the data.
		o.RequestChecksumCalculation = aws.RequestChecksumCalculationWhenRequired
		o.Credentials = aws.AnonymousCredentials{}
		if s.credentials != nil {
			o.Credentials = s.credentials
		}
		if s.requesterPays {
			o.APIOptions = append(o.APIOptions, smithyhttp.SetHeaderValue("X-Amz-Request-Payer", "requester"))
		}
		o.APIOptions = append(o.APIOptions, leaveEncodingUnsigned)
		if buildable, ok := o.HTTPClient.(*awshttp.BuildableClient); ok {
			o.HTTPClient = buildable.WithDialerOptions(tuneDialer).WithTransportOptions(tuneTransport)
		}
	})
}

// leaveEncodingUnsigned takes away the step that sets Accept-Encoding before a request is signed, because proxies and
// Google's storage change that header. [watchedClient] sets it afterwards.
func leaveEncodingUnsigned(stack *middleware.Stack) error {
	_, _ = stack.Finalize.Remove("DisableAcceptEncodingGzip") // it fails only if there is no such step
	return nil
}

// tuneDialer and tuneTransport leave all waiting to a [watch].
func tuneDialer(dialer *net.Dialer) {
	dialer.Timeout = 0
	dialer.Control = limitUnsent
}

func tuneTransport(transport *http.Transport) {
	transport.TLSHandshakeTimeout = 0
	transport.MaxIdleConnsPerHost = idleConnections
}

// correct reports whether a refusal has a cause that is now put right. The answer to HEAD has no body, and so no code.
func (s *session) correct(used *s3.Client, err error) bool {
	answer := answerIn(err)
	if answer == nil || answer.Request == nil {
		return false
	}
	if s.followRegion(used, answer.Header.Get("X-Amz-Bucket-Region")) {
		return true
	}
	mayBeSignature := answer.StatusCode == http.StatusBadRequest || answer.StatusCode == http.StatusForbidden
	if s.credentials == nil || !mayBeSignature {
		return false
	}
	if isSkewed(answer) { // the SDK has noted the server's time, and signs with that from now on
		return true
	}
	mayBeExpired := answer.Request.Method == http.MethodHead && answer.StatusCode == http.StatusBadRequest
	if mayBeExpired || slices.Contains(expiredCodes, codeIn(err)) {
		return s.credentials.expire(answer.Request.Header.Get("X-Amz-Security-Token"))
	}
	return false
}

// followRegion turns to the region in which a refusal says that the bucket is.
func (s *session) followRegion(used *s3.Client, region string) bool {
	if region == "" || region == used.Options().Region {
		return false
	}
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.api == used {
		s.connect(region)
	}
	return true
}

// isSkewed reports whether a request was signed at another time than the server's.
func isSkewed(answer *http.Response) bool {
	ours, errOurs := time.Parse(signedTime, answer.Request.Header.Get("X-Amz-Date"))
	theirs, errTheirs := http.ParseTime(answer.Header.Get("Date"))
	return errOurs == nil && errTheirs == nil && theirs.Sub(ours).Abs() >= leastSkew
}
