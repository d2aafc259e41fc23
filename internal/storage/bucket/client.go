// Package bucket reads, writes and lists the objects of S3 storage, with the AWS SDK and its usual configuration.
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
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/web"
)

const (
	scheme = "s3://"

	tries        = 8
	longestPause = 8 * time.Second
	silence      = time.Minute // after which a connection counts as broken
	connections  = 32          // that are kept for the next requests
)

// Has reports whether a name is that of an object, or of a folder of them.
func Has(name string) bool {
	return len(name) >= len(scheme) && strings.EqualFold(name[:len(scheme)], scheme)
}

// object is a key, and the way to its bucket.
type object struct {
	*client
	bucket, key *string
}

// locate takes all that follows the bucket for the key, as it is: S3 names have no escapes and no query.
func locate(ctx context.Context, name string) (o object, err error) {
	bucket, key, _ := strings.Cut(name[len(scheme):], "/")
	if bucket == "" {
		return o, fault.Usage(errors.New("it names no bucket; write s3://BUCKET/KEY"))
	}
	o.bucket, o.key = &bucket, &key
	o.client, err = clientFor(ctx, bucket)
	return o, err
}

// client is shared by all work on one bucket, so that a batch signs in and connects once.
type client struct {
	mutex  sync.Mutex
	config aws.Config
	api    *s3.Client
}

var clients sync.Map // by bucket and environment

func clientFor(ctx context.Context, bucket string) (*client, error) {
	environment := slices.DeleteFunc(os.Environ(), func(variable string) bool { return !strings.HasPrefix(variable, "AWS_") })
	key := strings.Join(append(environment, bucket), "\n")
	known, _ := clients.LoadOrStore(key, &client{})
	c, _ := known.(*client)
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if c.api != nil {
		return c, nil
	}
	var err error
	c.config, err = config.LoadDefaultConfig(ctx, config.WithLogger(logging.Nop{}), config.WithDefaultRegion("us-east-1"))
	if err != nil {
		return nil, errors.Wrap(err, "the AWS configuration is not usable")
	}
	c.connect(c.config.Region)
	return c, nil
}

func (c *client) connect(region string) {
	c.api = s3.NewFromConfig(c.config, func(o *s3.Options) {
		o.Region, o.Retryer, o.RetryMaxAttempts = region, aws.NopRetryer{}, 0 // its retries would not cover a body
		o.UsePathStyle = o.BaseEndpoint != nil && os.Getenv("AWS_S3_FORCE_PATH_STYLE") != "false"
		// Many servers lack the newer checksums. All know Content-MD5, which each upload has.
		o.RequestChecksumCalculation, o.ResponseChecksumValidation = aws.RequestChecksumCalculationWhenRequired, aws.ResponseChecksumValidationWhenRequired
		if o.Credentials != nil {
			o.Credentials = explained{o.Credentials}
		}
		if buildable, ok := o.HTTPClient.(*awshttp.BuildableClient); ok {
			transport, dialer := buildable.GetTransport(), buildable.GetDialer()
			transport.MaxIdleConnsPerHost = connections
			transport.DialContext = func(ctx context.Context, network, address string) (net.Conn, error) {
				connection, err := dialer.DialContext(ctx, network, address)
				return watched{connection}, err
			}
			o.HTTPClient = &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
		}
	})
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
	return "there are no credentials for S3 (" + e.cause + "); set AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY, or AWS_PROFILE"
}

func (e explained) Retrieve(ctx context.Context) (aws.Credentials, error) {
	credentials, err := e.CredentialsProvider.Retrieve(ctx)
	if err != nil {
		return credentials, credentialsError{err.Error()}
	}
	return credentials, nil
}

// try makes a request until it succeeds, or fails in a way that is not passing, or has failed too often.
func (c *client) try(ctx context.Context, request func(*s3.Client) error) error {
	for tried := 1; ; tried++ {
		c.mutex.Lock()
		api := c.api
		c.mutex.Unlock()
		err := request(api)
		switch {
		case err == nil:
			return nil
		case ctx.Err() != nil:
			return errors.WithStack(context.Cause(ctx))
		case tried < tries && c.followRegion(api, err):
			continue
		}
		if err = explain(err); !errors.Is(err, fault.ErrTransient) {
			return err
		} else if tried == tries {
			return errors.WithMessagef(err, "after %d tries", tries)
		}
		select {
		case <-time.After(min(web.FirstPause<<(tried-1), longestPause)):
		case <-ctx.Done():
		}
	}
}

// followRegion turns to the region in which a refusal says that the bucket is.
func (c *client) followRegion(used *s3.Client, err error) bool {
	var answer *smithyhttp.ResponseError
	if !errors.As(err, &answer) || answer.Response == nil || answer.Response.Response == nil {
		return false
	}
	region := answer.Response.Header.Get("X-Amz-Bucket-Region")
	if region == "" || region == used.Options().Region {
		return false
	}
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.connect(region)
	return true
}
