package bucket

import (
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

// copyPart is the most that the server is asked to copy at once. It takes 5 GiB, but may be silent meanwhile.
// Tests make it smaller.
var copyPart int64 = 1 << 30

// Copy has the server copy a temporary object. It takes the record and overwrite as an [Upload] does.
func Copy(ctx context.Context, from, to string, record func() string, overwrite bool) error {
	info, err := Stat(ctx, from)
	if err == nil {
		var m *making
		if m, err = newMaking(ctx, to, record); err != nil {
			return err
		}
		defer m.Abort()
		source := strings.NewReplacer("%2F", "/", "+", "%20").Replace(url.QueryEscape(from[len(scheme):]))
		err = m.copy(&source, info.Size, overwrite)
	}
	if errors.Is(err, fs.ErrNotExist) {
		return fault.Mark(errors.New("another writer of the same output has removed its temporary object"), fault.ErrTransient)
	}
	return err
}

func (m *making) copy(source *string, size int64, overwrite bool) error {
	if size <= copyPart {
		return m.publish(overwrite, func(api *s3.Client, ifNoneMatch *string) error {
			made, err := api.CopyObject(m.ctx, &s3.CopyObjectInput{
				Bucket: m.bucket, Key: m.key, CopySource: source, IfNoneMatch: ifNoneMatch,
				MetadataDirective: types.MetadataDirectiveReplace, Metadata: m.metadata(), ContentType: m.contentType(),
			})
			if err == nil && made.CopyObjectResult == nil { // the status comes first, and says nothing yet
				return errCut
			}
			return err
		})
	}
	for number, at := int32(1), int64(0); at < size; number, at = number+1, at+copyPart {
		err := m.addPart(number, func(api *s3.Client) (*string, error) {
			made, err := api.UploadPartCopy(m.alive, &s3.UploadPartCopyInput{
				Bucket: m.bucket, Key: m.key, UploadId: m.id, PartNumber: &number, CopySource: source,
				CopySourceRange: aws.String(fmt.Sprintf("bytes=%d-%d", at, min(at+copyPart, size)-1)),
			})
			if err != nil {
				return nil, err
			} else if made.CopyPartResult == nil {
				return nil, errCut
			}
			return made.CopyPartResult.ETag, nil
		}, func() {})
		if err != nil {
			return err
		}
	}
	return m.join(overwrite)
}
