package storage

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"
	"sync"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/web"
	"github.com/pkg/errors"
)

// Trust says which servers to believe. The zero value believes those that the system's authorities vouch for.
type Trust struct {
	CA       string // a file of the authorities to take instead
	Insecure bool   // any
}

var tlsOptions = strings.Fields("tls_verify ca_file cafile cert_file key_file verifyhost")

// network is how one input or output, and the files that it names, are reached.
type network struct {
	tls     shim.Options // for FFmpeg's connections and Go's alike
	http    shim.Options // the user's, for every request
	listens bool         // we are the server

	mutex  sync.Mutex
	client *web.Client
}

// newNetwork takes its own out of the user's options for a name, and returns the rest. Those of HTTP are left if the
// format has them too, and passes them on with each request.
func newNetwork(name string, trust Trust, user shim.Options, formatSpeaksHTTP bool) (n *network, rest shim.Options) {
	n, rest = &network{tls: shim.Options{}, http: shim.Options{}}, maps.Clone(user)
	var query url.Values
	if _, text, found := strings.Cut(name, "?"); found && Scheme(name) == "tls" {
		query, _ = url.ParseQuery(text) // FFmpeg says what is wrong with it
	}
	if n.listens = query.Has("listen") || (user["listen"] != "" && user["listen"] != "0"); n.listens {
		return n, rest
	}
	n.tls["tls_verify"] = "1"
	if trust.Insecure || query.Get("verify") == "0" {
		n.tls["tls_verify"] = "0"
	}
	if trust.CA != "" && user["cafile"] == "" && !query.Has("cafile") {
		n.tls["ca_file"] = trust.CA
	}
	for key, value := range user {
		switch {
		case slices.Contains(tlsOptions, key) && IsURL(name):
			n.tls[key] = value
		case web.IsOption(key) && isHTTP(name) && !formatSpeaksHTTP:
			n.http[key] = value
		default:
			continue
		}
		delete(rest, key)
	}
	return n, rest
}

func isHTTP(name string) bool { return Scheme(name) == "http" || Scheme(name) == "https" }

// speaks reports whether a URL goes through Go's client.
func (n *network) speaks(name string) bool { return isHTTP(name) && !n.listens }

// options returns those for a request, of which a format may have added some.
func (n *network) options(format shim.Options) shim.Options {
	all := shim.Options{}
	for _, options := range []shim.Options{n.tls, format, n.http} {
		maps.Copy(all, options)
	}
	return all
}

// web returns the client, which the options of the first request shape.
func (n *network) web(options web.Options) (_ *web.Client, err error) {
	n.mutex.Lock()
	defer n.mutex.Unlock()
	if n.client == nil {
		n.client, err = web.NewClient(options)
	}
	return n.client, err
}

func (n *network) close() {
	if n != nil && n.client != nil {
		n.client.Close()
	}
}

// watch returns a Watch whose connections check their certificates, or refuses a URL for which none can.
func (n *network) watch(ctx context.Context, name string) (*shim.Watch, error) {
	if Scheme(name) == "rtsps" && n.tls["tls_verify"] == "1" && !shim.IsWrapped() {
		return nil, errors.New("the certificate of an RTSP server can be checked only with the pinned FFmpeg on Linux; use that, or --insecure")
	}
	watch, err := shim.NewWatch(ctx)
	if err != nil {
		return nil, err
	}
	if err := watch.SetTLS(n.tls); err != nil {
		watch.Free()
		return nil, err
	}
	return watch, nil
}

// ExplainConnection names the cause where FFmpeg, which has failed to open a URL, says "Input/output error".
func ExplainConnection(name string, err error) error {
	switch {
	case !errors.Is(err, astiav.ErrEio) || !IsURL(name):
		return err
	case strings.Contains(err.Error(), "certificate"):
		words, _ := strings.CutSuffix(err.Error(), ": "+astiav.ErrEio.Error())
		return fault.Mark(errors.New(words), fault.ErrUntrusted)
	case Scheme(name) == "srt":
		return fault.Mark(errors.New("no SRT listener accepts the connection: none is there, or the passphrase or stream ID is not its own"), fault.ErrTransient)
	}
	return err
}
