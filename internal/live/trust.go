package live

import (
	"context"
	"maps"
	"net/url"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live/gateway"
	"github.com/mispstamp/mispstamp/internal/storage"
)

var tlsOptions = strings.Fields("tls_verify ca_file cafile cert_file key_file verifyhost")

// TLS says how the connections of one input or output, and of the files that it names, are secured.
type TLS struct {
	// IsServer says that we listen. All options are then left to FFmpeg, as the user gave them.
	IsServer bool
	options  shim.Options
}

// NewTLS takes its own out of the user's options for a name, and returns the rest.
func NewTLS(name string, trust storage.Trust, user shim.Options) (t TLS, rest shim.Options) {
	rest = maps.Clone(user)
	var query url.Values
	if storage.Scheme(name) == "tls" {
		query = queryOf(name)
	}
	if query.Has("listen") || (user["listen"] != "" && user["listen"] != "0") {
		return TLS{IsServer: true}, rest
	}
	t.options = shim.Options{"tls_verify": "1"}
	if trust.Insecure || query.Get("verify") == "0" {
		t.options["tls_verify"] = "0"
	}
	if trust.CA != "" && user["cafile"] == "" && !query.Has("cafile") {
		t.options["ca_file"] = trust.CA
	}
	for key, value := range user {
		if slices.Contains(tlsOptions, key) && storage.IsURL(name) {
			t.options[key] = value
			delete(rest, key)
		}
	}
	return t, rest
}

// Options returns a copy of those that each connection needs, be it FFmpeg's or Go's.
func (t TLS) Options() shim.Options {
	copied := shim.Options{}
	maps.Copy(copied, t.options)
	return copied
}

// Watch returns a Watch whose connections check their certificates. Allows says which protocols may be used, or is nil
// for all.
func (t TLS) Watch(ctx context.Context, allows func(protocol string) bool) (*shim.Watch, error) {
	watch, err := shim.NewWatch(ctx)
	if err != nil {
		return nil, err
	}
	watch.SetDetour(gateway.New(ctx, gateway.Config{TLS: t.options, Allows: allows, Downloaded: watch.CountRead}))
	return watch, nil
}

// GatewayOf returns that of a Watch from [TLS.Watch].
func GatewayOf(watch *shim.Watch) *gateway.Gateway {
	through, _ := watch.Detour().(*gateway.Gateway)
	return through
}
