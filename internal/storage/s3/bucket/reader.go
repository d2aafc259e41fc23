package bucket

import (
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/ranged"
)

var errChanged = errors.New("it has changed in the bucket while it was being read")

// Reader is the bytes of one version of an object. It is safe for concurrent use.
type Reader struct {
	Info
	prefetcher *ranged.Prefetcher // nil if the object is empty
}

// Open begins to read an object. Reading stops when ctx ends.
func (c Client) Open(ctx context.Context, name string) (*Reader, error) {
	o, err := c.locate(ctx, name)
	if err != nil {
		return nil, err
	}
	if o.isFolder() {
		return nil, errors.WithStack(fault.ErrFolder)
	}
	resource := ranged.NewResource(origin{o}, errChanged)
	prefetcher, err := resource.NewPrefetcher(ctx, o.policy, 0) // a span that is slow to come whole is no stall
	if errors.Is(err, backend.ErrEmpty) {
		return &Reader{}, nil
	}
	if err != nil {
		return nil, err
	}
	first := resource.Info()
	info := Info{Size: first.Size, Modified: first.Modified, ETag: first.Version, Metadata: first.Metadata}
	return &Reader{info, prefetcher}, nil
}

// ReadAt implements [io.ReaderAt].
func (r *Reader) ReadAt(buffer []byte, at int64) (int, error) {
	if r.prefetcher == nil {
		return 0, io.EOF
	}
	return r.prefetcher.ReadAt(buffer, at)
}

// Prefetch implements [backend.Prefetcher].
func (r *Reader) Prefetch(at int64) {
	if r.prefetcher != nil {
		r.prefetcher.Prefetch(at)
	}
}

// origin is an object as a [ranged.Origin].
type origin struct{ object object }

// Explain implements [ranged.Origin].
func (origin) Explain(err error) error { return explain(err) }

// Get implements [ranged.Origin].
func (o origin) Get(ctx context.Context, from, to int64, known *ranged.Info) (*ranged.Response, error) {
	request := &s3.GetObjectInput{
		Bucket: o.object.bucket, Key: o.object.key, Range: aws.String(fmt.Sprintf("bytes=%d-%d", from, to-1)),
	}
	if known != nil && known.Version != "" {
		request.IfMatch = &known.Version
	}
	var answer *s3.GetObjectOutput
	err := o.object.once(ctx, func(a attempt) (err error) {
		answer, err = a.GetObject(a.ctx, request, a.watched)
		return err
	})
	switch status := statusOf(err); {
	case status == http.StatusRequestedRangeNotSatisfiable && known == nil:
		return nil, errors.WithStack(backend.ErrEmpty)
	case status == http.StatusRequestedRangeNotSatisfiable || (status == http.StatusPreconditionFailed && known != nil):
		return nil, errors.WithStack(errChanged)
	case err != nil:
		return nil, err
	}
	if answer.ContentLength == nil && answer.ContentRange == nil {
		_ = answer.Body.Close() // it is not wanted
		return nil, errors.New("the S3 server does not tell the object's size; is a proxy compressing it?")
	}
	response := responseOf(answer)
	if known != nil {
		response.Version = cmp.Or(response.Version, known.Version)
	}
	// Not every server heeds the range. If the object has changed as well, the reader says that.
	if response.From != from && (known == nil || (response.Size == known.Size && response.Version == known.Version)) {
		_ = answer.Body.Close() // it is not wanted
		return nil, errors.New("the S3 server answered with another range than was asked for")
	}
	return response, nil
}

func responseOf(answer *s3.GetObjectOutput) *ranged.Response {
	size := aws.ToInt64(answer.ContentLength)
	first := int64(0)
	last := size - 1
	// Without the header, the answer is the whole.
	_, _ = fmt.Sscanf(aws.ToString(answer.ContentRange), "bytes %d-%d/%d", &first, &last, &size)
	info := ranged.Info{
		Size: size, Version: aws.ToString(answer.ETag), HasRanges: true,
		Modified: aws.ToTime(answer.LastModified), Metadata: textOf(answer.Metadata),
	}
	isPart := answer.ContentRange != nil
	return &ranged.Response{Info: info, Body: answer.Body, From: first, To: last + 1, IsPart: isPart}
}
