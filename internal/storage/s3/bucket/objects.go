package bucket

import (
	"context"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// The metadata of an object that is written here.
const (
	textKey  = "mispstamp"        // what its writer has to say
	tokenKey = "mispstamp-upload" // tells one upload from any other
	noText   = "-"
)

func textOf(metadata map[string]string) string { return strings.TrimPrefix(metadata[textKey], noText) }

// Info describes one version of an object.
type Info struct {
	Size     int64
	Modified time.Time
	ETag     string
	Metadata string // what its maker has put with it, or ""

	token string
}

// Stat describes an object. For one that is not there, the error matches [fs.ErrNotExist].
func (c Client) Stat(ctx context.Context, name string) (Info, error) {
	o, err := c.locate(ctx, name)
	if err != nil {
		return Info{}, err
	}
	return o.stat(ctx)
}

func (o object) isFolder() bool { return *o.key == "" || strings.HasSuffix(*o.key, "/") }

func (o object) stat(ctx context.Context) (info Info, err error) {
	if o.isFolder() {
		return info, errors.WithStack(fault.ErrFolder)
	}
	err = o.try(ctx, func(api *s3.Client) error {
		head, err := api.HeadObject(ctx, &s3.HeadObjectInput{Bucket: o.bucket, Key: o.key})
		if err == nil {
			info = Info{
				Size: aws.ToInt64(head.ContentLength), Modified: aws.ToTime(head.LastModified),
				ETag: aws.ToString(head.ETag), Metadata: textOf(head.Metadata), token: head.Metadata[tokenKey],
			}
		}
		return err
	})
	return info, err
}

// Entry is an object in a listing.
type Entry struct {
	Name string // what follows the prefix
	Size int64
}

// Depth says how much of what has a prefix is listed.
type Depth uint8

// The depths.
const (
	All   Depth = iota
	Level       // only the names that have no slash after the prefix
	First       // at most one
)

// List returns the objects whose names begin with a prefix, in the order of their bytes.
func (c Client) List(ctx context.Context, prefix string, depth Depth) (entries []Entry, err error) {
	o, err := c.locate(ctx, prefix)
	if err != nil {
		return nil, err
	}
	request := &s3.ListObjectsV2Input{Bucket: o.bucket, Prefix: o.key}
	switch depth {
	case Level:
		request.Delimiter = aws.String("/")
	case First:
		request.MaxKeys = aws.Int32(1)
	case All:
	}
	for {
		var page *s3.ListObjectsV2Output
		err := o.try(ctx, func(api *s3.Client) (err error) {
			// The SDK takes an answer that was cut off before its first byte for an empty list.
			page, err = api.ListObjectsV2(ctx, request)
			if err == nil && page.IsTruncated == nil && page.Name == nil {
				return errors.WithStack(errCut)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, found := range page.Contents {
			name := strings.TrimPrefix(aws.ToString(found.Key), *o.key)
			entries = append(entries, Entry{name, aws.ToInt64(found.Size)})
		}
		// A page may be short, or empty, and yet not be the last.
		if !aws.ToBool(page.IsTruncated) || (depth == First && len(entries) > 0) {
			return entries, nil
		}
		request.ContinuationToken = page.NextContinuationToken
		if aws.ToString(request.ContinuationToken) == "" {
			return nil, errors.New("the S3 server does not tell how its list goes on")
		}
	}
}

// cleanupTimeout is how long is spent on removing what is not wanted, also when the work itself has been stopped.
// It trades leftovers against how long a stop takes.
const cleanupTimeout = 15 * time.Second

func cleanupContext(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), cleanupTimeout)
}

// Remove removes a temporary object, if it can.
func (c Client) Remove(ctx context.Context, name string) {
	ctx, cancel := cleanupContext(ctx)
	defer cancel()
	if o, err := c.locate(ctx, name); err == nil {
		_ = o.try(ctx, func(api *s3.Client) error { // the next run for its target tries again
			_, err := api.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: o.bucket, Key: o.key})
			return err
		})
	}
}

// AbortUploads ends the unfinished uploads whose names begin with a prefix, and whose rest is wanted.
// It does what it may: a rule for the bucket's life cycle can do the rest.
func (c Client) AbortUploads(ctx context.Context, prefix string, wanted func(rest string) bool) {
	ctx, cancel := cleanupContext(ctx)
	defer cancel()
	o, err := c.locate(ctx, prefix)
	if err != nil {
		return
	}
	var page *s3.ListMultipartUploadsOutput
	err = o.try(ctx, func(api *s3.Client) (err error) {
		page, err = api.ListMultipartUploads(ctx, &s3.ListMultipartUploadsInput{Bucket: o.bucket, Prefix: o.key})
		return err
	})
	if err != nil {
		return
	}
	for _, upload := range page.Uploads {
		if rest, ok := strings.CutPrefix(aws.ToString(upload.Key), *o.key); ok && wanted(rest) {
			found := o
			found.key = upload.Key
			found.abort(ctx, upload.UploadId)
		}
	}
}

func (o object) abort(ctx context.Context, id *string) {
	_ = o.try(ctx, func(api *s3.Client) error { // the next run for this key tries again
		request := &s3.AbortMultipartUploadInput{Bucket: o.bucket, Key: o.key, UploadId: id}
		_, err := api.AbortMultipartUpload(ctx, request)
		return err
	})
}
