// Package s3 is the backend for S3 storage.
//
// An object is uploaded as it is written, and appears when it is committed. If it must be read before that, it appears
// under a hidden name, and the server copies it. What a muxer cannot write from start to end is staged in $TMPDIR.
// The requests themselves are in the package bucket.
//
// Of the backends it imports only file, to stage in.
package s3

import (
	"cmp"
	"context"
	"io"
	"io/fs"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/storage/s3/bucket"
)

// Backend is a [backend.Store].
type Backend struct {
	client bucket.Client
	local  *file.Backend
}

// Settings is what a user chooses beyond the SDK's own configuration.
type Settings = bucket.Settings

// Options says how requests are made.
type Options = bucket.Options

// New returns a Backend that stages in a file system.
func New(options Options, local *file.Backend) *Backend {
	return &Backend{client: bucket.NewClient(options), local: local}
}

// Has reports whether a name is that of an object, or of a folder of them.
func Has(name string) bool { return bucket.Has(name) }

// Capabilities implements [backend.Creator].
func (*Backend) Capabilities(string) backend.Capabilities {
	return backend.Capabilities{Folders: true, Remote: true, Network: true, Metadata: true}
}

// Open implements [backend.Backend].
func (b *Backend) Open(ctx context.Context, name string, options backend.ReadOptions) (*backend.Source, error) {
	ctx, cancel := context.WithCancel(ctx)
	client := b.client
	client.Timeout = cmp.Or(options.Timeout, client.Timeout)
	reader, err := client.Open(ctx, name)
	if err != nil {
		cancel()
		return nil, err
	}
	source := backend.FileSource(reader, 0, reader.Size)
	source.Version = versionOf(reader.Info)
	source.Modified = reader.Modified
	source.Close = cancel
	return source, nil
}

// Stat implements [backend.Backend].
func (b *Backend) Stat(ctx context.Context, name string) (backend.Version, error) {
	return stat(ctx, b.client, name)
}

func stat(ctx context.Context, client bucket.Client, name string) (backend.Version, error) {
	info, err := client.Stat(ctx, name)
	if isUnseen(err) {
		err = nil
	}
	return versionOf(info), err
}

// isUnseen reports whether an object is not there, or may not be read, which S3 also says of one that is not there.
func isUnseen(err error) bool {
	return errors.Is(err, fs.ErrNotExist) || errors.Is(err, fs.ErrPermission)
}

func versionOf(info bucket.Info) backend.Version {
	return backend.Version{Size: info.Size, ETag: info.ETag, Metadata: info.Metadata}
}

// Check implements [backend.Creator].
func (b *Backend) Check(ctx context.Context, name string, options backend.WriteOptions) error {
	if options.Appends {
		return fault.Usage(errors.New("append_list needs a playlist that is a file"))
	}
	if err := options.Guard.Check(name); err != nil {
		return err
	}
	takesFreeName := options.Live && options.Mode != backend.MultiFile
	return checkFree(ctx, b.client, name, options.Overwrite || takesFreeName)
}

// checkFree refuses an object that may not be replaced. One that may only be written is left to the commit.
func checkFree(ctx context.Context, client bucket.Client, name string, overwrite bool) error {
	switch _, err := client.Stat(ctx, name); {
	case err == nil && !overwrite:
		return errors.WithStack(backend.ErrExists)
	case isUnseen(err):
		return nil
	default:
		return err
	}
}

// Create implements [backend.Creator]. A recording is never staged.
func (b *Backend) Create(ctx context.Context, name string, options backend.WriteOptions) (backend.Destination, error) {
	if options.Mode == backend.Seekable && !options.Live {
		return newStagedFile(newStaging(ctx, b.client, name, options), b.local)
	}
	return createObject(ctx, b.client, name, options)
}

// CreateSet implements [backend.Store].
func (b *Backend) CreateSet(ctx context.Context, main string, options backend.WriteOptions) (backend.Set, error) {
	if options.Live { // players read a live playlist while it grows
		return backend.Direct{}, nil
	}
	made, err := b.newSet(newStaging(ctx, b.client, main, options))
	if err != nil {
		return nil, err
	}
	return made, nil
}

// CreatePart implements [backend.Backend]. Only a live output has parts in the bucket: the others are staged.
func (b *Backend) CreatePart(ctx context.Context, name string, options backend.WriteOptions) (io.WriteCloser, error) {
	if !options.Live {
		return nil, backend.ErrUnsuited
	}
	isPlaylist := !backend.IsSegmentName(name) // which is written again and again
	made, err := createObject(ctx, b.client, name, backend.WriteOptions{Overwrite: options.Overwrite || isPlaylist})
	if err != nil {
		return nil, err
	}
	return backend.Part{Destination: made}, nil
}

// RemovePart implements [backend.Store].
func (b *Backend) RemovePart(ctx context.Context, name string, _ backend.WriteOptions) error {
	return b.client.Delete(ctx, name)
}
