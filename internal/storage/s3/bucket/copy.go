package bucket

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// usualCopyPart is the most that the server is asked to copy at once. It takes 5 GiB, but may be silent meanwhile.
const usualCopyPart = 1 << 30

// Copy has the server copy a temporary object. It takes the text and overwrite as an [Upload] does.
func (c Client) Copy(ctx context.Context, from, to string, text func() string, overwrite bool) error {
	err := c.copy(ctx, from, to, text, overwrite)
	if errors.Is(err, fs.ErrNotExist) {
		removed := errors.New("another writer of the same output has removed its temporary object")
		return fault.Mark(removed, fault.ErrTransient)
	}
	return err
}

func (c Client) copy(ctx context.Context, from, to string, text func() string, overwrite bool) error {
	info, err := c.Stat(ctx, from)
	if err != nil {
		return err
	}
	m, err := c.newMultipart(ctx, to, text)
	if err != nil {
		return err
	}
	defer m.Abort()
	source := strings.NewReplacer("%2F", "/", "+", "%20").Replace(url.QueryEscape(from[len(Scheme):]))
	partSize := cmp.Or(c.CopyPart, usualCopyPart)
	if info.Size <= partSize {
		return m.copyWhole(source, overwrite)
	}
	for at := int64(0); at < info.Size; at += partSize {
		if err := m.copyPart(int32(at/partSize)+1, source, at, min(at+partSize, info.Size)); err != nil {
			return err
		}
	}
	return m.complete(overwrite)
}

func (m *multipart) copyWhole(source string, overwrite bool) error {
	return m.publish(overwrite, func(api *s3.Client, ifNoneMatch *string) error {
		made, err := api.CopyObject(m.ctx, &s3.CopyObjectInput{
			Bucket: m.bucket, Key: m.key, CopySource: &source, IfNoneMatch: ifNoneMatch,
			MetadataDirective: types.MetadataDirectiveReplace, Metadata: m.metadata(), ContentType: m.contentType(),
		})
		if err == nil && made.CopyObjectResult == nil { // the status comes first, and says nothing yet
			return errCut
		}
		return err
	})
}

func (m *multipart) copyPart(number int32, source string, from, to int64) error {
	send := func(api *s3.Client) (*string, error) {
		made, err := api.UploadPartCopy(m.alive, &s3.UploadPartCopyInput{
			Bucket: m.bucket, Key: m.key, UploadId: m.id, PartNumber: &number, CopySource: &source,
			CopySourceRange: aws.String(fmt.Sprintf("bytes=%d-%d", from, to-1)),
		})
		if err != nil {
			return nil, err
		}
		if made.CopyPartResult == nil {
			return nil, errCut
		}
		return made.CopyPartResult.ETag, nil
	}
	return m.addPart(number, send, func() {})
}
