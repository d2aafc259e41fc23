// Package endpoint opens the input or the output that a name stands for, and is all that a container knows of them.
//
// It asks storage for the name's backend, and hands a URL that has none to the package live. From then on it goes by
// what that can do. It is also where FFmpeg's view is kept: the names by which a demuxer or a muxer knows an input or
// an output, and the files that those ask for by themselves.
//
// It imports storage, live and cgo/shim, and knows nothing of containers.
package endpoint

import (
	"maps"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// network is how one input or output, and the files that it names, are reached.
type network struct {
	backends *storage.Backends
	tls      live.TLS
	user     shim.Options // those of the user's options that a backend obeys, for every request
}

// newNetwork takes those of TLS out of the user's options for a name, and returns the rest.
func newNetwork(name string, config storage.Config, trust storage.Trust, user shim.Options) (*network, shim.Options) {
	tls, rest := live.NewTLS(name, trust, user)
	return &network{backends: storage.NewBackends(config), tls: tls, user: shim.Options{}}, rest
}

// backendFor returns the backend for a name, or nil if it is left to FFmpeg, as is a server that we are asked to be.
func (n *network) backendFor(name string) backend.Backend {
	chosen := n.backends.For(name)
	if _, sharesProtocol := chosen.(backend.Configurable); sharesProtocol && n.tls.IsServer {
		return nil
	}
	return chosen
}

// writerFor is backendFor for a name that is to be written in a certain way.
func (n *network) writerFor(name string, options backend.WriteOptions) backend.Backend {
	chosen := n.backendFor(name)
	if configurable, ok := chosen.(backend.Configurable); ok && !configurable.CanWrite(options) {
		return nil
	}
	return chosen
}

// takeOptions moves the options that a name's backend obeys out of the user's.
func (n *network) takeOptions(name string, user shim.Options) {
	configurable, ok := n.backendFor(name).(backend.Configurable)
	if !ok {
		return
	}
	for key, value := range user {
		if configurable.TakesOption(key) {
			n.user[key] = value
			delete(user, key)
		}
	}
}

// options returns those for a request, of which a format may have added some.
func (n *network) options(format shim.Options) shim.Options {
	all := n.tls.Options()
	maps.Copy(all, format)
	maps.Copy(all, n.user)
	return all
}
