package bucket

import (
	"cmp"
	"context"
	"crypto/rand"
	"io/fs"
	"net/http"
	"slices"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/retry"
)

// inFlight is how many parts are on their way at once. Each is held in memory meanwhile.
const inFlight = 3

// Description is what an object is made with besides its bytes.
type Description struct {
	Attributes Attributes
	// Text, unless it is nil, is asked for the metadata: at the first part of a large object, and at the end for a
	// small one. See [Upload.Amend].
	Text func() string
	// Token tells this writing of the object from all others, and comes back in an [Info]. For "" one is made up.
	Token string
}

func (d Description) text() string {
	if d.Text == nil {
		return ""
	}
	return d.Text()
}

// multipart is an object that appears all at once, by one request or from the parts of a multipart upload.
type multipart struct {
	object
	ctx         context.Context
	description Description
	sentText    string
	token       string

	id      *string // of the multipart upload, while there is one
	sending *errgroup.Group
	alive   context.Context // ends at the first failure of a part
	cancel  context.CancelFunc

	mutex sync.Mutex
	parts []types.CompletedPart
}

func (c Client) newMultipart(ctx context.Context, name string, description Description) (*multipart, error) {
	o, err := c.locate(ctx, name)
	if err != nil {
		return nil, err
	}
	if o.isFolder() {
		return nil, errors.WithStack(fault.ErrFolder)
	}
	m := &multipart{object: o, ctx: ctx, description: description, token: cmp.Or(description.Token, rand.Text())}
	m.alive, m.cancel = context.WithCancel(ctx)
	m.sending, m.alive = errgroup.WithContext(m.alive)
	m.sending.SetLimit(inFlight)
	return m, nil
}

// attributes returns all that the object is to be made with, and asks for its text.
func (m *multipart) attributes() Attributes {
	m.sentText = m.description.text()
	return m.description.Attributes.withOwn(*m.key, m.token, m.sentText)
}

// create begins the multipart upload. Were that request stopped, the upload that it has begun could not be aborted, so
// it has a little longer than the work.
func (m *multipart) create() error {
	ctx, cancel := context.WithCancelCause(context.WithoutCancel(m.ctx))
	defer cancel(nil)
	stop := context.AfterFunc(m.alive, func() {
		if retry.Sleep(ctx, min(cmp.Or(m.client.Timeout/cleanupShare, cleanupTimeout), cleanupTimeout)) == nil {
			cancel(context.Cause(m.alive))
		}
	})
	defer stop()
	request := &s3.CreateMultipartUploadInput{Bucket: m.bucket, Key: m.key}
	if m.isInDirectoryBucket() {
		request.ChecksumAlgorithm = types.ChecksumAlgorithmCrc32
	}
	attributes := m.attributes()
	begin := func(a attempt) error {
		made, err := a.CreateMultipartUpload(a.ctx, request, a.watched, attributes.option)
		if err != nil {
			return err
		}
		m.id = made.UploadId
		if m.id == nil {
			return errCut
		}
		return nil
	}
	return retry.Do(m.alive, m.policy, func() error { return m.once(ctx, begin) })
}

// interruption returns the failure of a part, or what else has ended the upload, or nil while that goes on.
func (m *multipart) interruption() error {
	if m.alive.Err() == nil {
		return nil
	}
	return errors.WithStack(context.Cause(m.alive))
}

// addPart has a part sent, once there is room. Done is called when that has ended, either way.
func (m *multipart) addPart(number int32, send func(attempt) (types.CompletedPart, error), done func()) error {
	if err := m.interruption(); err != nil {
		return err
	}
	if m.id == nil {
		if err := m.create(); err != nil {
			return err
		}
	}
	m.sending.Go(func() error {
		defer done()
		return m.try(m.alive, func(a attempt) error {
			part, err := send(a)
			if err == nil {
				part.PartNumber = &number
				m.mutex.Lock()
				defer m.mutex.Unlock()
				m.parts = append(m.parts, part)
			}
			return err
		})
	})
	return nil
}

// complete makes the object of its parts.
func (m *multipart) complete(overwrite bool) error {
	if err := m.sending.Wait(); err != nil {
		return lostUpload(err)
	}
	slices.SortFunc(m.parts, func(a, b types.CompletedPart) int { return cmp.Compare(*a.PartNumber, *b.PartNumber) })
	err := m.publish(overwrite, func(a attempt, ifNoneMatch *string) error {
		made, err := a.CompleteMultipartUpload(a.ctx, &s3.CompleteMultipartUploadInput{
			Bucket: m.bucket, Key: m.key, UploadId: m.id, IfNoneMatch: ifNoneMatch,
			MultipartUpload: &types.CompletedMultipartUpload{Parts: m.parts},
		}, a.watched)
		if err == nil && made.ETag == nil { // the status comes first, and says nothing yet
			return errCut
		}
		return err
	})
	if err == nil {
		m.id = nil
	}
	return lostUpload(err)
}

// lostUpload marks the failure of an upload that another writer of the key, or the bucket's own rule, has aborted.
func lostUpload(err error) error {
	if r := new(refusal); errors.As(err, r) && r.code == "NoSuchUpload" {
		return fault.Mark(err, fault.ErrTransient)
	}
	return err
}

// publish makes the request by which the object appears.
// Without overwrite, it fails with [fs.ErrExist] if one is there.
func (m *multipart) publish(overwrite bool, request func(a attempt, ifNoneMatch *string) error) error {
	var condition *string
	if !overwrite { // not every server heeds the condition
		switch _, err := m.stat(m.ctx); {
		case err == nil:
			return errors.WithStack(fs.ErrExist)
		case errors.Is(err, fault.ErrStalled):
			return err
		}
		condition = aws.String("*")
	}
	err := m.try(m.ctx, func(a attempt) error { return request(a, condition) })
	if condition != nil && statusOf(err) == http.StatusNotImplemented {
		err = m.try(m.ctx, func(a attempt) error { return request(a, nil) })
	}
	if err == nil {
		return nil
	}
	// A request whose answer was lost may have done its work, and then the next try has failed for that reason.
	o, ctx, cancel := m.forCleanup()
	defer cancel()
	if info, errStat := o.stat(ctx); errStat == nil && info.Token == m.token {
		return nil
	}
	if statusOf(err) == http.StatusPreconditionFailed {
		return errors.WithStack(fs.ErrExist)
	}
	return err
}

// forCleanup is [Client.forCleanup] for the object.
func (m *multipart) forCleanup() (o object, ctx context.Context, cancel context.CancelFunc) {
	o = m.object
	o.client, ctx, cancel = o.client.forCleanup(m.ctx)
	return o, ctx, cancel
}

// Abort drops whatever has been sent, unless the object has been made of it.
func (m *multipart) Abort() {
	m.cancel()
	_ = m.sending.Wait() // they have been cancelled
	if m.id != nil {
		o, ctx, cancel := m.forCleanup()
		defer cancel()
		o.abort(ctx, m.id)
		m.id = nil
	}
}
