package bucket

import (
	"cmp"
	"context"
	"fmt"
	"io/fs"
	"net/http"
	"net/url"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

const (
	// usualCopyPart is the most that the server is asked to copy at once. It takes 5 GiB, but may be silent meanwhile.
	usualCopyPart = 1 << 30
	// slowestCopy is how many bytes a server is taken to copy in a second, so that each part is done within a timeout.
	// It is a cautious guess.
	slowestCopy = 8 << 20
)

// Copy has the server copy a temporary object. It takes the description and overwrite as an [Upload] does.
func (c Client) Copy(ctx context.Context, from, to string, description Description, overwrite bool) error {
	info, err := c.Stat(ctx, from)
	if err == nil {
		err = c.copy(ctx, sourceOf(from, info), to, description, overwrite)
	}
	if errors.Is(err, fs.ErrNotExist) {
		removed := errors.New("another writer of the same output has removed its temporary object")
		return fault.Mark(removed, fault.ErrTransient)
	}
	return err
}

// Amend gives a committed object the text that it has now, if that has changed since its first part. S3 cannot change
// metadata, so the server copies the object onto itself, and the version before is removed.
func (u *Upload) Amend() error {
	if u.description.text() == u.sentText {
		return nil
	}
	info, err := u.stat(u.ctx)
	if err != nil || info.Token != u.token { // another writer has replaced it
		return err
	}
	name := Scheme + *u.bucket + "/" + *u.key
	from := sourceOf(name, info)
	from.etag = &info.ETag
	err = u.client.copy(u.ctx, from, name, u.description, true)
	if statusOf(err) == http.StatusPreconditionFailed { // the same
		return nil
	}
	if err != nil || !info.IsKept() {
		return err
	}
	return errors.WithMessage(u.remove(u.ctx, info.version), "an earlier version of it is left")
}

// unversioned is the ID of the version that is replaced, and not kept, while a bucket's versioning is suspended.
const unversioned = "null"

// source is what is copied.
type source struct {
	path string
	size int64
	etag *string // if it is set, the object must still have it
}

func sourceOf(name string, info Info) source {
	path := strings.NewReplacer("%2F", "/", "+", "%20").Replace(url.QueryEscape(name[len(Scheme):]))
	return source{path: path, size: info.Size}
}

func (c Client) copy(ctx context.Context, from source, to string, description Description, overwrite bool) error {
	m, err := c.newMultipart(ctx, to, description)
	if err != nil {
		return err
	}
	defer m.Abort()
	partSize := cmp.Or(c.CopyPart, c.copyPartFor(from.size))
	if from.size <= partSize {
		return m.copyWhole(from, overwrite)
	}
	for at := int64(0); at < from.size; at += partSize {
		if err := m.copyPart(int32(at/partSize)+1, from, at, min(at+partSize, from.size)); err != nil {
			return err
		}
	}
	return m.complete(overwrite)
}

func (c Client) copyPartFor(size int64) int64 {
	if c.Timeout == 0 {
		return usualCopyPart
	}
	inTime := min(int64(c.Timeout.Seconds()*slowestCopy), usualCopyPart)
	return max(inTime, smallestPart, size/equalParts)
}

func (m *multipart) copyWhole(from source, overwrite bool) error {
	attributes := m.attributes()
	request := s3.CopyObjectInput{
		Bucket: m.bucket, Key: m.key, CopySource: &from.path, CopySourceIfMatch: from.etag,
		MetadataDirective: types.MetadataDirectiveReplace,
	}
	if attributes.header.Get(tagsHeader) != "" {
		request.TaggingDirective = types.TaggingDirectiveReplace
	}
	return m.publish(overwrite, func(a attempt, ifNoneMatch *string) error {
		request.IfNoneMatch = ifNoneMatch
		made, err := a.CopyObject(a.ctx, &request, a.watched, attributes.option)
		if err == nil && made.CopyObjectResult == nil { // the status comes first, and says nothing yet
			return errCut
		}
		return err
	})
}

func (m *multipart) copyPart(number int32, from source, begin, end int64) error {
	send := func(a attempt) (types.CompletedPart, error) {
		made, err := a.UploadPartCopy(a.ctx, &s3.UploadPartCopyInput{
			Bucket: m.bucket, Key: m.key, UploadId: m.id, PartNumber: &number,
			CopySource: &from.path, CopySourceIfMatch: from.etag,
			CopySourceRange: aws.String(fmt.Sprintf("bytes=%d-%d", begin, end-1)),
		}, a.watched)
		if err != nil {
			return types.CompletedPart{}, err
		}
		if made.CopyPartResult == nil {
			return types.CompletedPart{}, errCut
		}
		part := types.CompletedPart{ETag: made.CopyPartResult.ETag}
		if m.isInDirectoryBucket() {
			part.ChecksumCRC32 = made.CopyPartResult.ChecksumCRC32
		}
		return part, nil
	}
	return m.addPart(number, send, func() {})
}
