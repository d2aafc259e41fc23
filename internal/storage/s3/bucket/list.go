package bucket

import (
	"context"
	"net/url"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/pkg/errors"
)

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
	err = o.byPrefix(func(asked string) (err error) {
		entries, err = o.list(ctx, asked, depth)
		return err
	})
	// A directory bucket lists in no order.
	slices.SortFunc(entries, func(a, b Entry) int { return strings.Compare(a.Name, b.Name) })
	return entries, err
}

// byPrefix has the key listed as a prefix. A directory bucket lists only whole folders, and then the key's folder is.
func (o object) byPrefix(list func(asked string) error) error {
	folder := (*o.key)[:strings.LastIndexByte(*o.key, '/')+1]
	if folder != *o.key && !o.isInDirectoryBucket() {
		if err := list(*o.key); !isUnsupported(err) { // the name of a bucket need not tell, behind a gateway
			return err
		}
	}
	return list(folder)
}

// list asks for a prefix, and returns those of the objects that begin with the key.
func (o object) list(ctx context.Context, asked string, depth Depth) (entries []Entry, err error) {
	request := &s3.ListObjectsV2Input{Bucket: o.bucket, Prefix: &asked, EncodingType: types.EncodingTypeUrl}
	switch depth {
	case Level:
		request.Delimiter = aws.String("/")
	case First:
		request.MaxKeys = aws.Int32(1)
	case All:
	}
	for {
		var page *s3.ListObjectsV2Output
		err := o.try(ctx, func(a attempt) (err error) {
			// The SDK takes an answer that was cut off before its first byte for an empty list.
			page, err = a.ListObjectsV2(a.ctx, request, a.watched)
			if err == nil && page.IsTruncated == nil && page.Name == nil {
				return errors.WithStack(errCut)
			}
			return err
		})
		if err != nil {
			return nil, err
		}
		for _, found := range page.Contents {
			if name, ok := strings.CutPrefix(decodeKey(found.Key, page.EncodingType), *o.key); ok {
				entries = append(entries, Entry{name, aws.ToInt64(found.Size)})
			}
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

// decodeKey undoes the escapes that a listing was asked for, if it says that it has them: not every server obeys.
func decodeKey(key *string, encoding types.EncodingType) string {
	decoded, err := url.QueryUnescape(aws.ToString(key))
	if err != nil || encoding != types.EncodingTypeUrl {
		return aws.ToString(key)
	}
	return decoded
}

// AbortUploads ends the unfinished uploads whose names begin with a prefix, and whose rest is wanted.
// It does what it may: a rule for the bucket's life cycle can do the rest.
func (c Client) AbortUploads(ctx context.Context, prefix string, wanted func(rest string) bool) {
	c, ctx, cancel := c.forCleanup(ctx)
	defer cancel()
	o, err := c.locate(ctx, prefix)
	if err != nil {
		return
	}
	var page *s3.ListMultipartUploadsOutput
	err = o.byPrefix(func(asked string) error {
		request := &s3.ListMultipartUploadsInput{Bucket: o.bucket, Prefix: &asked, EncodingType: types.EncodingTypeUrl}
		return o.try(ctx, func(a attempt) (err error) {
			page, err = a.ListMultipartUploads(a.ctx, request, a.watched)
			return err
		})
	})
	if err != nil {
		return
	}
	for _, upload := range page.Uploads {
		key := decodeKey(upload.Key, page.EncodingType)
		if rest, ok := strings.CutPrefix(key, *o.key); ok && wanted(rest) {
			found := o
			found.key = &key
			found.abort(ctx, upload.UploadId)
		}
	}
}

// RemoveAll removes the temporary objects of one folder whose names begin with a prefix, as far as it can.
func (c Client) RemoveAll(ctx context.Context, prefix string) {
	c, ctx, cancel := c.forCleanup(ctx)
	defer cancel()
	left, _ := c.List(ctx, prefix, Level) // the next run for their target tries again
	for _, entry := range left {
		_ = c.Remove(ctx, prefix+entry.Name)
	}
}
