package gateway

import (
	"maps"
	"regexp"
	"strings"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

// noProxy, as the option http_proxy, keeps FFmpeg from asking the environment's proxy for an address on loopback.
const noProxy = "none"

// List is a demuxer that opens whatever its input names, without asking.
type List struct {
	// Options are set for it, over the user's.
	Options shim.Options
	// Untrusted is told of a certificate that fails. The demuxer might pass over the file.
	Untrusted func(error)
}

// Serve says that the demuxer, which is not open yet, is a List.
func (g *Gateway) Serve(list List) { g.list = &list }

// webOrigin matches the start of a URL of HTTP, also behind another protocol, but not in a path or a query.
var webOrigin = regexp.MustCompile(`(^|[\s"'>|+:])(https?://[^\s"'<>|/?#\\]+)`)

// Lead returns a text in which each URL of HTTP leads through the Gateway. So does one without TLS, since it may be
// redirected, or be a playlist. The options of TLS and HTTP are for these URLs alone.
func (g *Gateway) Lead(text string, options shim.Options) (_ string, err error) {
	serve := func(e *entrance, to *server) { g.serveHTTP(e, to, options) }
	led := webOrigin.ReplaceAllStringFunc(text, func(match string) (local string) {
		if err != nil {
			return match
		}
		parts := webOrigin.FindStringSubmatch(match)
		local, err = g.open(route{to: split(parts[2]), plain: "http", options: options, serve: serve})
		return parts[1] + local
	})
	return led, err
}

// LeadName is [Gateway.Lead] for a name in the list at a URL. It may also be that of a live protocol. It returns the
// options that FFmpeg is to open it with, in place of those given.
func (g *Gateway) LeadName(listURL, name string, given shim.Options) (_ string, options shim.Options, err error) {
	options = shim.Options{}
	maps.Copy(options, given)
	to := split(name)
	var chosen route
	switch {
	case isSecureRTSP(to, given):
		chosen = g.rtspRoute(to, given["rtsp_transport"] == "https")
		options["rtsp_transport"] = "tcp"
	case to.scheme == "rtmps" || to.scheme == "rtmpts":
		chosen = g.rtmpRoute(to)
		maps.Copy(options, rtmpOptions(to, given))
	case to.scheme == "tls":
		chosen = route{to: to, plain: "tcp", serve: g.serveBytes}
	default:
		isRelative := !strings.Contains(name, "://") && !strings.HasPrefix(name, "file:")
		if webOrigin.MatchString(name) || (isRelative && webOrigin.MatchString(listURL)) {
			options["http_proxy"] = noProxy
		}
		name, err = g.Lead(name, given)
		return name, options, err
	}
	chosen.options = given
	name, err = g.open(chosen)
	return name, options, err
}
