package bucket

import (
	"cmp"
	"context"
	"crypto/rand"
	"io/fs"
	"net/http"
	"path"
	"slices"
	"strings"
	"sync"

	"github.com/aws/aws-sdk-go-v2/aws"
	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// inFlight is how many parts are on their way at once. Each is held in memory meanwhile.
const inFlight = 3

// multipart is an object that appears all at once, by one request or from the parts of a multipart upload.
type multipart struct {
	object
	ctx   context.Context
	text  func() string // for its metadata; it may be nil
	token string

	id      *string // of the multipart upload, while there is one
	sending *errgroup.Group
	alive   context.Context // ends at the first failure of a part
	cancel  context.CancelFunc

	mutex sync.Mutex
	parts []types.CompletedPart
}

func (c Client) newMultipart(ctx context.Context, name string, text func() string) (*multipart, error) {
	o, err := c.locate(ctx, name)
	if err != nil {
		return nil, err
	}
	if o.isFolder() {
		return nil, errors.WithStack(fault.ErrFolder)
	}
	m := &multipart{object: o, ctx: ctx, text: text, token: rand.Text()}
	m.alive, m.cancel = context.WithCancel(ctx)
	m.sending, m.alive = errgroup.WithContext(m.alive)
	m.sending.SetLimit(inFlight)
	return m, nil
}

// metadata always has a text, because some servers keep what the object had before unless it is given anew.
func (m *multipart) metadata() map[string]string {
	metadata := map[string]string{tokenKey: m.token, textKey: noText}
	if m.text != nil {
		metadata[textKey] = cmp.Or(m.text(), noText)
	}
	return metadata
}

// create is the request that begins the multipart upload.
func (m *multipart) create(api *s3.Client) error {
	// Were this request stopped, the upload that it has begun could not be aborted.
	ctx, cancel := cleanupContext(m.ctx)
	defer cancel()
	made, err := api.CreateMultipartUpload(ctx, &s3.CreateMultipartUploadInput{
		Bucket: m.bucket, Key: m.key, ContentType: m.contentType(), Metadata: m.metadata(),
	})
	if err != nil {
		return err
	}
	m.id = made.UploadId
	if m.id == nil {
		return errCut
	}
	return nil
}

// addPart has a part sent, once there is room. Done is called when that has ended, either way.
func (m *multipart) addPart(number int32, send func(*s3.Client) (etag *string, err error), done func()) error {
	if m.alive.Err() != nil {
		if err := m.sending.Wait(); err != nil {
			return err
		}
		return errors.WithStack(context.Cause(m.ctx))
	}
	if m.id == nil {
		if err := m.try(m.ctx, m.create); err != nil {
			return err
		}
	}
	m.sending.Go(func() error {
		defer done()
		return m.try(m.alive, func(api *s3.Client) error {
			etag, err := send(api)
			if err == nil {
				m.mutex.Lock()
				defer m.mutex.Unlock()
				m.parts = append(m.parts, types.CompletedPart{PartNumber: &number, ETag: etag})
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
	err := m.publish(overwrite, func(api *s3.Client, ifNoneMatch *string) error {
		made, err := api.CompleteMultipartUpload(m.ctx, &s3.CompleteMultipartUploadInput{
			Bucket: m.bucket, Key: m.key, UploadId: m.id, IfNoneMatch: ifNoneMatch,
			MultipartUpload: &types.CompletedMultipartUpload{Parts: m.parts},
		})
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
func (m *multipart) publish(overwrite bool, request func(api *s3.Client, ifNoneMatch *string) error) error {
	var condition *string
	if !overwrite { // not every server heeds the condition
		if _, err := m.stat(m.ctx); err == nil {
			return errors.WithStack(fs.ErrExist)
		}
		condition = aws.String("*")
	}
	err := m.try(m.ctx, func(api *s3.Client) error { return request(api, condition) })
	if condition != nil && statusOf(err) == http.StatusNotImplemented {
		err = m.try(m.ctx, func(api *s3.Client) error { return request(api, nil) })
	}
	if err == nil {
		return nil
	}
	// A request whose answer was lost may have done its work, and then the next try has failed for that reason.
	ctx, cancel := cleanupContext(m.ctx)
	defer cancel()
	if info, errStat := m.stat(ctx); errStat == nil && info.token == m.token {
		return nil
	}
	if statusOf(err) == http.StatusPreconditionFailed {
		return errors.WithStack(fs.ErrExist)
	}
	return err
}

// Abort drops whatever has been sent, unless the object has been made of it.
func (m *multipart) Abort() {
	m.cancel()
	_ = m.sending.Wait() // they have been cancelled
	if m.id != nil {
		ctx, cancel := cleanupContext(m.ctx)
		defer cancel()
		m.abort(ctx, m.id)
		m.id = nil
	}
}

// contentTypes are those that a player needs if the object is served as it is.
var contentTypes = map[string]string{
	".ts": "video/mp2t", ".mp4": "video/mp4", ".m4s": "video/iso.segment", ".mov": "video/quicktime",
	".mkv": "video/x-matroska", ".m3u8": "application/vnd.apple.mpegurl", ".mpd": "application/dash+xml",
	".html": "text/html", ".csv": "text/csv",
}

func (o object) contentType() *string {
	return aws.String(cmp.Or(contentTypes[strings.ToLower(path.Ext(*o.key))], "application/octet-stream"))
}
