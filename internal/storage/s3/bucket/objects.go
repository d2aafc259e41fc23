package bucket

import (
	"context"
	"io/fs"
	"strings"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// Info describes one version of an object.
type Info struct {
	Size     int64
	Modified time.Time
	ETag     string
	Metadata string // what its maker has put with it, or ""
	Token    string // see [Description]

	version    *string // nil in a bucket that has never kept versions
	attributes Attributes
}

// IsKept reports whether the version stays in its bucket when the object is replaced.
func (i Info) IsKept() bool { return aws.ToString(i.version) != "" && *i.version != unversioned }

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
	err = o.try(ctx, func(a attempt) error {
		head, err := a.HeadObject(a.ctx, &s3.HeadObjectInput{Bucket: o.bucket, Key: o.key}, a.watched)
		if err == nil {
			info = Info{
				Size: aws.ToInt64(head.ContentLength), Modified: aws.ToTime(head.LastModified),
				ETag: aws.ToString(head.ETag), Metadata: textOf(head.Metadata),
				Token: head.Metadata[tokenKey], version: head.VersionId, attributes: attributesOf(head),
			}
		}
		return err
	})
	return info, err
}

// Withdraw removes the version of an object that Stat has described, if it can. An earlier one then shows again.
func (c Client) Withdraw(ctx context.Context, name string, info Info) {
	c, ctx, cancel := c.forCleanup(ctx)
	defer cancel()
	if o, err := c.locate(ctx, name); err == nil {
		_ = o.removeOrHide(ctx, info.version) // the next run for its target replaces it
	}
}

// Delete removes an object, if it is there. A bucket that keeps versions keeps them.
func (c Client) Delete(ctx context.Context, name string) error {
	o, err := c.locate(ctx, name)
	if err != nil {
		return err
	}
	return o.remove(ctx, nil)
}

// RemoveOwn removes a temporary object if it was written with a token, and if it can.
func (c Client) RemoveOwn(ctx context.Context, name, token string) {
	c, ctx, cancel := c.forCleanup(ctx)
	defer cancel()
	if info, err := c.Stat(ctx, name); err == nil && info.Token == token {
		_ = c.Remove(ctx, name) // the next run for its target takes it over
	}
}

// Remove removes a temporary object with all its versions: a request that was tried again may have made several.
func (c Client) Remove(ctx context.Context, name string) error {
	c, ctx, cancel := c.forCleanup(ctx)
	defer cancel()
	o, err := c.locate(ctx, name)
	if err != nil {
		return err
	}
	for range usualTries {
		info, err := o.stat(ctx)
		if errors.Is(err, fs.ErrNotExist) {
			return nil
		}
		// If it may not be seen, it may yet be removed.
		if err := o.removeOrHide(ctx, info.version); err != nil || info.version == nil {
			return err
		}
	}
	return errors.New("the S3 server keeps a version of it")
}

// removeOrHide removes a version. That takes a permission of its own, without which it is at least hidden from lists.
func (o object) removeOrHide(ctx context.Context, version *string) error {
	err := o.remove(ctx, version)
	if version != nil && (errors.Is(err, fs.ErrPermission) || isUnsupported(err)) {
		_ = o.remove(ctx, nil) // the first error is the one to tell
	}
	return err
}

// remove removes a version. With nil, a bucket that keeps versions only marks the object as deleted.
func (o object) remove(ctx context.Context, version *string) error {
	err := o.try(ctx, func(a attempt) error {
		request := &s3.DeleteObjectInput{Bucket: o.bucket, Key: o.key, VersionId: version}
		_, err := a.DeleteObject(a.ctx, request, a.watched)
		return err
	})
	if errors.Is(err, fs.ErrNotExist) {
		return nil
	}
	return err
}

func (o object) abort(ctx context.Context, id *string) {
	_ = o.try(ctx, func(a attempt) error { // the next run for this key tries again
		request := &s3.AbortMultipartUploadInput{Bucket: o.bucket, Key: o.key, UploadId: id}
		_, err := a.AbortMultipartUpload(a.ctx, request, a.watched)
		return err
	})
}
