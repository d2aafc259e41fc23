package endpoint

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// This file has what one of FFmpeg's demuxers needs of an input: its name, and the parts that it names, such as the
// pictures of a sequence. See input_listed.go for those of a playlist.

// URL returns the name by which FFmpeg is to know the input.
func (in *Input) URL() string {
	switch {
	case in.Reader != nil:
		return borrowedURL(in.Name)
	case in.Can.Remote:
		return remoteURL(in.Name)
	case in.IsNamed || live.IsSDP(in.Name):
		return fileURL(in.Name)
	}
	return live.Escape(in.Name)
}

// Watch returns a Watch for a demuxer, and the options that keep it to the protocols that it may use. With a root, that
// is none: a demuxer that opens files without asking, as concat does, could not be kept inside it.
func (in *Input) Watch(ctx context.Context, root string) (*shim.Watch, shim.Options, error) {
	options := in.network.options(nil)
	if root != "" {
		options["protocol_whitelist"] = "none"
	} else if allowed := usualProtocols(in); allowed != "" {
		options["protocol_whitelist"] = allowed
	}
	watch, err := in.network.tls.Watch(ctx, in.AllowsProtocol)
	return watch, options, err
}

// usualProtocols returns what FFmpeg would allow had it opened the input itself, or "" for any.
func usualProtocols(in *Input) string {
	switch {
	case in.Can.Remote:
		return "none"
	case live.IsSDP(in.Address()):
		return "file,udp,rtp,srtp"
	case in.IsNamed:
		return "file,crypto,data"
	case in.Location != "":
		return "http,https,tls,rtp,tcp,udp,crypto,httpproxy,data"
	}
	return ""
}

// AllowsProtocol reports whether FFmpeg may use a protocol for the input, or for what that names.
func (in *Input) AllowsProtocol(protocol string) bool {
	lists := func(list string) bool { return slices.Contains(strings.Split(list, ","), protocol) }
	allowed := cmp.Or(in.Options["protocol_whitelist"], usualProtocols(in))
	return (allowed == "" || allowed == "ALL" || lists(allowed)) && !lists(in.Options["protocol_blacklist"])
}

// Confinement returns the folder or URL outside which the input may name nothing, if a file is held to the given one.
func (in *Input) Confinement(folder string) string {
	if in.traits.Session && in.Can.Network { // it names nothing else
		return ""
	}
	return storage.RootFor(live.Escape(in.Address()), folder)
}

// OpenPart opens what a demuxer asks for, or returns nil to leave that to FFmpeg. The root is that of
// [Input.Confinement].
func (in *Input) OpenPart(ctx context.Context, r *shim.Request, root string) (_ *Input, err error) {
	name, isPath := pathOf(r.URL)
	if in.Can.Remote {
		name = NameOf(name)
	}
	if root != "" {
		name, err = storage.Confine(live.Escape(name), isPath, root)
		if err != nil {
			return nil, err
		}
		r.Unlisted = true
	}
	if !isPath {
		r.Add = in.network.options(nil)
	}
	isLeft := root == "" && !in.AllowsProtocol(cmp.Or(storage.Scheme(name), "file"))
	from := backendForPart(in.network, name, isPath)
	if r.Writing || isLeft || from == nil {
		return nil, nil
	}
	options := backend.ReadOptions{Timeout: in.Timeout, Options: in.network.options(r.Options)}
	part := &Input{Name: name, Access: Access{Timeout: in.Timeout}, Arrivals: &live.Arrivals{}, network: in.network}
	err = openStored(ctx, part, from, options)
	in.Parts.Add(name)
	if err != nil {
		part.Close()
		return nil, err
	}
	return part, nil
}

// backendForPart returns the backend for a part, or nil. What FFmpeg takes for a path is never fetched as a URL, and
// what it takes for a URL only by a protocol that FFmpeg has too, or else its lists of those could be passed by.
func backendForPart(n *network, name string, isPath bool) backend.Backend {
	chosen := n.backendFor(name)
	_, sharesProtocol := chosen.(backend.Configurable)
	switch {
	case isPath && name != "-":
		return n.backends.StoreFor(name)
	case isPath || sharesProtocol:
		return chosen
	}
	return nil
}
