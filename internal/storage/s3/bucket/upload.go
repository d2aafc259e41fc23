package bucket

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/aws-sdk-go-v2/service/s3/types"
	"github.com/pkg/errors"
)

const (
	smallestPart = 5 << 20 // the least that S3 takes
	// Of the 10,000 parts that S3 takes, so many have one size, as some servers want. The later ones grow, for an
	// object that turns out much larger than was expected.
	equalParts = 9000
	doubling   = 100 // parts, after which their size doubles again
	// slack is how far before its end an upload can still be changed.
	// A muxer goes back to fill in the sizes of boxes.
	slack = 1 << 20
)

// Upload is an object that is being written. Nothing of it can be seen before [Upload.Commit].
// Its first part is sent last, and so can be changed until then.
type Upload struct {
	*multipart
	partSize int64

	turn    sync.Mutex // a write may still be in progress when the upload is aborted
	held    []part     // the first, and those at the end
	size    int64
	holding bool
	failure error       // after which the object would have a gap
	pool    chan []byte // the buffers of parts that have been sent
}

type part struct {
	number int32
	from   int64
	data   []byte
}

// NewUpload begins an object of about the expected size, which may be zero.
func (c Client) NewUpload(ctx context.Context, name string, expected int64, description Description) (*Upload, error) {
	m, err := c.newMultipart(ctx, name, description)
	if err != nil {
		return nil, err
	}
	withGrowth := expected + expected/8 // an output is a little larger than its input
	u := &Upload{multipart: m, partSize: max(smallestPart, withGrowth/equalParts), pool: make(chan []byte, inFlight)}
	u.held = []part{{number: 1, data: make([]byte, 0, u.partSize)}}
	return u, nil
}

// WriteAt implements [io.WriterAt]. It leaves no gap, and changes no part that has been sent.
func (u *Upload) WriteAt(data []byte, at int64) (n int, err error) {
	u.turn.Lock()
	defer u.turn.Unlock()
	if u.failure == nil && len(u.held) > 0 { // a slow recording would not hear of it until its next part
		u.failure = lostUpload(u.interruption())
	}
	for n < len(data) && u.failure == nil {
		p := u.partAt(at)
		if p == nil {
			u.failure = errors.New("the muxer goes back to a part that has been sent; write a file, and upload that")
			break
		}
		room := p.data[at-p.from : cap(p.data)]
		copied := copy(room, data[n:])
		n += copied
		at += int64(copied)
		p.data = p.data[:max(int64(len(p.data)), at-p.from)]
		u.size = max(u.size, at)
		for !u.holding && len(u.held) > 2 && u.size >= u.held[2].from+slack {
			u.send(1)
		}
	}
	return n, u.failure
}

func (u *Upload) partAt(at int64) *part {
	if len(u.held) == 0 || at > u.size {
		return nil
	}
	if last := u.held[len(u.held)-1]; at == last.from+int64(cap(last.data)) {
		next := part{number: last.number + 1, from: at}
		size := u.partSize << (max(next.number-equalParts+doubling-1, 0) / doubling)
		select {
		case next.data = <-u.pool:
		default:
		}
		if int64(cap(next.data)) != size {
			next.data = make([]byte, 0, size)
		}
		u.held = append(u.held, next)
	}
	for i, p := range u.held {
		if p.from <= at && at < p.from+int64(cap(p.data)) {
			return &u.held[i]
		}
	}
	return nil
}

// send sends one of the parts that are held.
func (u *Upload) send(index int) {
	p := u.held[index]
	u.held = slices.Delete(u.held, index, index+1)
	sum := sync.OnceValue(func() digest { return u.digestOf(p.data) })
	if u.failure != nil {
		return
	}
	u.failure = lostUpload(u.addPart(p.number, func(a attempt) (types.CompletedPart, error) {
		sent, err := a.UploadPart(a.ctx, &s3.UploadPartInput{
			Bucket: u.bucket, Key: u.key, UploadId: u.id, PartNumber: &p.number,
			Body: bytes.NewReader(p.data), ContentMD5: sum().md5, ChecksumCRC32: sum().crc32,
		}, a.watched)
		if err != nil {
			return types.CompletedPart{}, err
		}
		return types.CompletedPart{ETag: sent.ETag, ChecksumCRC32: sum().crc32}, nil
	}, func() {
		select {
		case u.pool <- p.data[:0]:
		default:
		}
	}))
}

// Hold keeps all that is written from now on in memory, where it can be changed: it is an index.
func (u *Upload) Hold() {
	u.turn.Lock()
	defer u.turn.Unlock()
	u.holding = true
}

// Flush sends all, so that it takes no memory while it waits to be committed. Nothing can be written after it.
func (u *Upload) Flush() error {
	u.turn.Lock()
	defer u.turn.Unlock()
	for len(u.held) > 0 {
		u.send(0)
	}
	errSending := u.sending.Wait()
	u.failure = cmp.Or(u.failure, lostUpload(errSending))
	u.pool = nil
	return u.failure
}

// IsInParts reports whether the object is too large for one request.
func (u *Upload) IsInParts() bool { return u.size > u.partSize }

// Commit makes the object appear. Without overwrite, the error matches [fs.ErrExist] if there is one already.
func (u *Upload) Commit(overwrite bool) error {
	if len(u.held) != 1 || u.failure != nil {
		if err := u.Flush(); err != nil {
			return err
		}
		return u.complete(overwrite)
	}
	data := u.held[0].data
	sum := u.digestOf(data)
	attributes := u.attributes()
	return u.publish(overwrite, func(a attempt, ifNoneMatch *string) error {
		_, err := a.PutObject(a.ctx, &s3.PutObjectInput{
			Bucket: u.bucket, Key: u.key, IfNoneMatch: ifNoneMatch,
			Body: bytes.NewReader(data), ContentMD5: sum.md5, ChecksumCRC32: sum.crc32,
		}, a.watched, attributes.option)
		return err
	})
}

// Abort drops whatever has been sent, unless it has been committed.
func (u *Upload) Abort() {
	u.cancel()
	u.turn.Lock()
	defer u.turn.Unlock()
	u.multipart.Abort()
	u.held = nil
}
