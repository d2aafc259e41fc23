// Package storage is where bytes come from and go to: files, objects, HTTP and pipes. It knows nothing of containers.
//
// Each kind of storage is a package below this one, with a [backend.Backend]. The table in backends.go chooses one by
// a name, and nothing else does: callers ask for an operation, or for [CapabilitiesOf] a name. To add a kind, write its
// package, add a row to the table, and add it to contract_test.go.
//
// A [Reader] and a [Writer] have goroutines of their own, so that the work in between overlaps with them, and never
// stays blocked in a system call when it should stop.
//
// Nothing here or below imports cgo or FFmpeg. Live protocols are in the package live, and endpoint joins the two.
package storage

import (
	"io"
	"net/http"
	"os"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/storage/s3"
	"github.com/mispstamp/mispstamp/internal/storage/stream"
	"github.com/mispstamp/mispstamp/internal/storage/web"
)

// kind is a row of the table.
type kind struct {
	has  func(name string) bool
	make func(Config) backend.Backend
}

// kinds is the table. A name that none has is a URL of FFmpeg's.
var kinds = [...]kind{
	{s3.Has, func(c Config) backend.Backend { return s3.New(c.s3Options(), file.New(c.Disk)) }},
	{web.Has, func(c Config) backend.Backend { return web.New(c.firstPause(), c.GiveUpAfter()) }},
	{func(name string) bool { return name == "-" }, func(Config) backend.Backend { return stream.Backend{} }},
	{IsLocal, func(c Config) backend.Backend { return file.New(c.Disk) }},
}

// Config is what the backends are made with. The zero value is the usual one.
type Config struct {
	S3 S3
	// Timeout, if set, is how long a server may be silent.
	Timeout time.Duration
	// Reconnect says that such a silence is an outage to ride out, and not the end.
	Reconnect bool
	// Disk, if set, takes the place of the system's calls that write files.
	Disk file.Disk
	// FirstPause, if set, is the wait before a request is first tried again. Each next one is twice as long.
	FirstPause time.Duration
}

// S3 is what a user chooses for buckets.
type S3 = s3.Settings

// PauseVariable names the variable of the environment that gives [Config.FirstPause] where that is not set.
const PauseVariable = "MISPSTAMP_RETRY_PAUSE"

// usualFirstPause trades a quick recovery from one lost request against load on a server that is busy.
const usualFirstPause = 250 * time.Millisecond

func (c Config) firstPause() time.Duration {
	if c.FirstPause > 0 {
		return c.FirstPause
	}
	if pause, err := time.ParseDuration(os.Getenv(PauseVariable)); err == nil && pause > 0 {
		return pause
	}
	return usualFirstPause
}

// GiveUpAfter returns the timeout for what cannot be tried again, such as a pipe. The silence that counts as an outage
// is too short to end a recording for, so with Reconnect there is none.
func (c Config) GiveUpAfter() time.Duration {
	if c.Reconnect {
		return 0
	}
	return c.Timeout
}

func (c Config) s3Options() s3.Options {
	return s3.Options{Settings: c.S3, Timeout: c.Timeout, RetriesStalls: c.Reconnect, FirstPause: c.firstPause()}
}

// Backends is one backend of each kind. An input or output has its own, and shares them with the files that it names.
// It is safe for concurrent use.
type Backends struct{ made [len(kinds)]backend.Backend }

// NewBackends returns Backends, which have done nothing yet.
func NewBackends(config Config) *Backends {
	b := &Backends{}
	for i, kind := range kinds {
		b.made[i] = kind.make(config)
	}
	return b
}

// For returns the backend for a name, or nil if it is a URL that only FFmpeg can open.
func (b *Backends) For(name string) backend.Backend {
	for i, kind := range kinds {
		if kind.has(name) {
			return b.made[i]
		}
	}
	return nil
}

// StoreFor returns the backend for a name that must be a file's. The file system gets what no other has, and says
// what is wrong with it.
func (b *Backends) StoreFor(name string) backend.Store {
	if store, ok := b.For(name).(backend.Store); ok {
		return store
	}
	return b.Local()
}

// Local returns the backend for this machine's file system.
func (b *Backends) Local() backend.Store { return b.For(".").(backend.Store) }

// Close ends the connections that are not in use.
func (b *Backends) Close() {
	for _, made := range b.made {
		if closer, ok := made.(io.Closer); ok {
			_ = closer.Close() // they were idle
		}
	}
}

// Streams returns the backend for a reader or a writer that is open already, and belongs to the caller.
func Streams(reader io.Reader, writer io.Writer) backend.Backend {
	return stream.Backend{Reader: reader, Writer: writer}
}

// storeFor is [Backends.StoreFor] for a single operation.
func (c Config) storeFor(name string) backend.Store { return NewBackends(c).StoreFor(name) }

// storeOf is storeFor for an operation that asks no server.
func storeOf(name string) backend.Store { return Config{}.storeFor(name) }

// CapabilitiesOf says what can be done with a name.
func CapabilitiesOf(name string) backend.Capabilities {
	if chosen := NewBackends(Config{}).For(name); chosen != nil {
		return chosen.Capabilities(name)
	}
	return backend.Capabilities{Network: true, Stream: true}
}

// IsLocal reports whether a name is a path of this machine. One without "://" is, so that "cam 09:05.ts" is a file.
func IsLocal(name string) bool { return !strings.Contains(name, "://") }

// isRemote reports whether a name is in a store elsewhere. It is no URL, but stands wherever a path does.
func isRemote(name string) bool { return !IsLocal(name) && CapabilitiesOf(name).Remote }

// NewTransport returns one that connects as FFmpeg's options of TLS and HTTP say.
func NewTransport(options map[string]string) (*http.Transport, error) {
	return web.NewTransport(options)
}

// IsURL reports whether a name is a URL: neither a path, nor in a store that has folders.
func IsURL(name string) bool { return !IsLocal(name) && !isRemote(name) }
