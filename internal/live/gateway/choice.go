package gateway

import (
	"maps"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

// This file chooses which URLs are led through the Gateway.

// obedient are the protocols that give their options to each TLS connection. That of Icecast takes none from anyone.
var obedient = strings.Fields("tls http https rtmps ipfs ipns icecast")

// plainProtocols has, for each secure protocol, the one that FFmpeg speaks to the Gateway.
var plainProtocols = map[string]string{"https": "http", "rtmps": "rtmp", "rtmpts": "rtmpt", "gophers": "gopher"}

// mayHideTLS reports whether FFmpeg, given a URL, might make a TLS connection that its options do not reach.
func mayHideTLS(url string) bool {
	to := split(url)
	if to.scheme == "rtmps" { // only its first connection has them, and a login takes more
		return to.login != ""
	}
	return strings.Contains(url, "://") && !strings.HasPrefix(url, "file:") && !slices.Contains(obedient, to.scheme)
}

// ForProtocol implements [shim.Detour].
func (g *Gateway) ForProtocol(url string, writing bool, options shim.Options) (_ string, more shim.Options, err error) {
	to := split(url)
	isEncrypted := strings.HasPrefix(url, "crypto:") || strings.HasPrefix(url, "crypto+") // it passes its options on
	if strings.HasPrefix(to.scheme, "rtmp") && options["rtmp_swfverify"] != "" {
		return g.leadPlayer(url, writing, options)
	}
	if !mayHideTLS(url) || (writing && isEncrypted && !mayHideTLS(url[len("crypto:"):])) {
		return url, nil, nil
	}
	more = g.protocolLists(options)
	switch {
	case !g.allows("tls"): // FFmpeg refuses it
	case to.scheme == "rtmps" || to.scheme == "rtmpts":
		maps.Copy(more, rtmpOptions(to, options))
		url, err = g.open(g.rtmpRoute(to))
	case to.scheme == "gophers":
		url, err = g.open(route{to: to, plain: "gopher", serve: g.serveBytes})
	case !writing && webOrigin.MatchString(url): // behind another protocol, such as cache: or concat:
		more["http_proxy"] = noProxy
		url, err = g.Lead(url, options)
	}
	return url, more, err
}

// ForFormat implements [shim.Detour].
func (g *Gateway) ForFormat(url string, options shim.Options) (_ string, more shim.Options, err error) {
	to := split(url)
	if g.list == nil && !mayHideTLS(url) {
		return url, nil, nil
	}
	more = g.protocolLists(options)
	if g.list != nil {
		maps.Copy(more, g.list.Options)
	}
	if isSecureRTSP(to, options) && g.allows("tls") {
		url, err = g.open(g.rtspRoute(to, options["rtsp_transport"] == "https"))
		more["rtsp_transport"] = "tcp"
	}
	return url, more, err
}

// protocolLists returns the options that let FFmpeg speak to the Gateway, and keep it from making a TLS connection of
// its own, unless that need not be checked.
func (g *Gateway) protocolLists(given shim.Options) shim.Options {
	lists := shim.Options{}
	if allowed := given["protocol_whitelist"]; allowed != "" {
		lists["protocol_whitelist"] = withPlainProtocols(allowed)
	}
	if g.config.TLS != nil && g.config.TLS["tls_verify"] != "0" {
		lists["protocol_blacklist"] = strings.TrimSuffix("tls,"+given["protocol_blacklist"], ",")
	}
	return lists
}

func withPlainProtocols(allowed string) string {
	protocols := strings.Split(allowed, ",")
	for _, secure := range protocols {
		if plain := plainProtocols[secure]; plain != "" && !slices.Contains(protocols, plain) {
			allowed += "," + plain
		}
	}
	return allowed
}
