package live

import (
	"context"
	"io"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// Output makes destinations of the URLs that a [Protocol] sends to. It is a [backend.Creator].
type Output struct {
	Link     *Link
	TLS      TLS
	Timeouts Timeouts
	// Options are the user's. Create replaces them by those that the protocol had no use for.
	Options *shim.Options
}

// Capabilities implements [backend.Creator].
func (Output) Capabilities(string) backend.Capabilities {
	return backend.Capabilities{Network: true, Stream: true}
}

// Check implements [backend.Creator].
func (Output) Check(context.Context, string, backend.WriteOptions) error { return nil }

// Create implements [backend.Creator]. Only packets of a fixed size can go on over a new connection: any other stream
// needs its headers again, and so a new muxer.
func (o Output) Create(ctx context.Context, name string, options backend.WriteOptions) (backend.Destination, error) {
	protocol := ProtocolOf(name)
	call := Call{URL: name, Writing: true, TLS: o.TLS, Timeouts: o.Timeouts, Options: *o.Options}
	call.Defaults = WriteDefaults(name, o.Link, o.Timeouts, call.Options)
	var unused shim.Options
	dial := func(ctx context.Context) (connection io.WriteCloser, err error) {
		connection, unused, err = protocol.Dial(ctx, call)
		return connection, err
	}
	var to io.WriteCloser
	var err error
	if o.Link.Reconnect && options.PacketSize > 0 {
		to, err = newSender(ctx, o.Link, dial, options.Live, options.PacketSize)
	} else {
		to, err = dial(ctx)
	}
	if err != nil {
		return nil, err
	}
	*o.Options = unused
	if protocol.Traits().Datagrams && options.PacketSize > 0 {
		to = newDatagrams(to, options.PacketSize, options.Live)
	}
	return backend.Connection{WriteCloser: to}, nil
}

// WriteDefaults returns the options for an output's protocol that the user may override.
func WriteDefaults(name string, link *Link, timeouts Timeouts, user shim.Options) shim.Options {
	defaults := ProtocolOf(name).Defaults(true)
	if link.Reconnect && timeouts.Silence == 0 && !listens(name, user) {
		defaults["rw_timeout"] = "30000000" // microseconds; a receiver that has lost its power says nothing
	}
	return defaults
}
