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
	recordKey = "mispstamp"        // how a job made it
	tokenKey  = "mispstamp-upload" // tells one upload from any other
	noRecord  = "-"
)

// Info describes one version of an object.
type Info struct {
	Size     int64
	Modified time.Time
	ETag     string
	Record   string // what its maker has put with it, or ""

	token string
}

// Stat describes an object. For one that is not there, the error matches [fs.ErrNotExist].
func Stat(ctx context.Context, name string) (Info, error) {
	o, err := locate(ctx, name)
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
				Size: aws.ToInt64(head.ContentLength), Modified: aws.ToTime(head.LastModified), ETag: aws.ToString(head.ETag),
				Record: strings.TrimPrefix(head.Metadata[recordKey], noRecord), token: head.Metadata[tokenKey],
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
func List(ctx context.Context, prefix string, depth Depth) (entries []Entry, err error) {
	o, err := locate(ctx, prefix)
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
			if page, err = api.ListObjectsV2(ctx, request); err == nil && page.IsTruncated == nil && page.Name == nil {
				return errors.WithStack(errCut)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, found := range page.Contents {
			entries = append(entries, Entry{strings.TrimPrefix(aws.ToString(found.Key), *o.key), aws.ToInt64(found.Size)})
		}
		// A page may be short, or empty, and yet not be the last.
		if !aws.ToBool(page.IsTruncated) || (depth == First && len(entries) > 0) {
			return entries, nil
		}
		if request.ContinuationToken = page.NextContinuationToken; aws.ToString(request.ContinuationToken) == "" {
			return nil, errors.New("the S3 server does not tell how its list goes on")
		}
	}
}

// tidyTime is how long is spent on removing what is not wanted, also when the work itself has been stopped.
const tidyTime = 15 * time.Second

func tidying(ctx context.Context) (context.Context, context.CancelFunc) {
	return context.WithTimeout(context.WithoutCancel(ctx), tidyTime)
}

// Remove removes a temporary object, if it can.
func Remove(ctx context.Context, name string) {
	ctx, cancel := tidying(ctx)
	defer cancel()
	if o, err := locate(ctx, name); err == nil {
		_ = o.try(ctx, func(api *s3.Client) error { // the next run for its target tries again
			_, err := api.DeleteObject(ctx, &s3.DeleteObjectInput{Bucket: o.bucket, Key: o.key})
			return err
		})
	}
}

// AbortUploads ends the unfinished uploads whose names begin with a prefix, and whose rest is wanted.
// It does what it may: a rule for the bucket's life cycle can do the rest.
func AbortUploads(ctx context.Context, prefix string, wanted func(rest string) bool) {
	ctx, cancel := tidying(ctx)
	defer cancel()
	o, err := locate(ctx, prefix)
	if err != nil {
		return
	}
	var page *s3.ListMultipartUploadsOutput
	if o.try(ctx, func(api *s3.Client) (err error) {
		page, err = api.ListMultipartUploads(ctx, &s3.ListMultipartUploadsInput{Bucket: o.bucket, Prefix: o.key})
		return err
	}) != nil {
		return
	}
	for _, upload := range page.Uploads {
		if rest, ok := strings.CutPrefix(aws.ToString(upload.Key), *o.key); ok && wanted(rest) {
			object{o.client, o.bucket, upload.Key}.abort(ctx, upload.UploadId)
		}
	}
}

func (o object) abort(ctx context.Context, id *string) {
	_ = o.try(ctx, func(api *s3.Client) error { // the next run for this key tries again
		_, err := api.AbortMultipartUpload(ctx, &s3.AbortMultipartUploadInput{Bucket: o.bucket, Key: o.key, UploadId: id})
		return err
	})
}
