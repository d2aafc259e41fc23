// Package web is the backend for HTTP and HTTPS, with Go's client. It takes the options of FFmpeg's protocol, which
// never looks at the answer to an upload, and by default takes a broken download for a short one.
//
// It imports no other backend.
package web

import (
	"cmp"
	"context"
	"io"
	"io/fs"
	"strings"
	"sync"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Backend is a [backend.Backend] for one input or output, and for the files that it names. They share connections,
// cookies and credentials. It is safe for concurrent use.
type Backend struct {
	firstPause time.Duration
	timeout    time.Duration

	mutex  sync.Mutex
	client *client // nil until the first request, whose options shape it
}

// New returns a Backend that pauses so long before it first tries a request again. No request may be silent for longer
// than the timeout, unless that is zero.
func New(firstPause, timeout time.Duration) *Backend {
	return &Backend{firstPause: firstPause, timeout: timeout}
}

// Has reports whether a name is a URL of HTTP or HTTPS.
func Has(name string) bool {
	scheme, _, found := strings.Cut(name, "://")
	return found && (strings.EqualFold(scheme, "http") || strings.EqualFold(scheme, "https"))
}

// Close ends the connections that are not in use.
func (b *Backend) Close() error {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.client != nil {
		b.client.transport.CloseIdleConnections()
	}
	return nil
}

func (b *Backend) clientFor(o options) (_ *client, err error) {
	b.mutex.Lock()
	defer b.mutex.Unlock()
	if b.client == nil {
		b.client, err = newClient(o, b.timeout)
	}
	return b.client, err
}

// resolve returns the way to a URL.
func (b *Backend) resolve(name string, o options) (*target, error) {
	client, err := b.clientFor(o)
	if err != nil {
		return nil, err
	}
	settings, err := o.settings(name, b.firstPause)
	if err != nil {
		return nil, err
	}
	settings.timeout = cmp.Or(b.timeout, settings.timeout)
	return &target{settings: settings, client: client}, nil
}

// Capabilities implements [backend.Creator].
func (*Backend) Capabilities(string) backend.Capabilities {
	return backend.Capabilities{Network: true, Stream: true, DropsUnfinished: true}
}

// TakesOption implements [backend.Configurable].
func (*Backend) TakesOption(name string) bool { return isOption(name) }

// CanWrite implements [backend.Configurable]. Only FFmpeg sends a live stream with neither a length nor chunks.
func (*Backend) CanWrite(write backend.WriteOptions) bool {
	return !write.Live || !options(write.Options).needsLength()
}

// Open implements [backend.Backend]. The Source has a File if the server has ranges.
func (b *Backend) Open(ctx context.Context, name string, read backend.ReadOptions) (*backend.Source, error) {
	t, err := b.resolve(name, read.Options)
	if err != nil {
		return nil, err
	}
	return t.download(ctx, read.Mode, read.Timeout)
}

// Stat implements [backend.Backend]. It asks for the head of the file, because a signed URL allows no other method.
func (b *Backend) Stat(ctx context.Context, name string) (backend.Version, error) {
	source, err := b.Open(ctx, name, backend.ReadOptions{Mode: backend.Indexed})
	if errors.Is(err, fs.ErrNotExist) || errors.Is(err, backend.ErrEmpty) {
		return backend.Version{}, nil
	}
	if err != nil {
		return backend.Version{}, err
	}
	source.Close()
	return source.Version, nil
}

// Check implements [backend.Creator]. What an upload replaces is the server's business.
func (*Backend) Check(context.Context, string, backend.WriteOptions) error { return nil }

// Create implements [backend.Creator]. The server has the file once the Destination is closed.
func (b *Backend) Create(ctx context.Context, name string, write backend.WriteOptions) (backend.Destination, error) {
	ctx, cancel := context.WithCancel(ctx)
	upload, err := b.CreatePart(ctx, name, write)
	if err != nil {
		cancel()
		return nil, err
	}
	return destination{backend.Connection{WriteCloser: upload}, cancel}, nil
}

type destination struct {
	backend.Connection
	cancel context.CancelFunc
}

// Abort implements [backend.Pending]. It breaks off an upload that has not been closed.
func (d destination) Abort() { d.cancel() }

// CreatePart implements [backend.Backend].
func (b *Backend) CreatePart(ctx context.Context, name string, write backend.WriteOptions) (io.WriteCloser, error) {
	t, err := b.resolve(name, write.Options)
	if err != nil {
		return nil, err
	}
	if t.options.needsLength() {
		return &heldUpload{ctx: ctx, target: t}, nil
	}
	return t.upload(ctx)
}
