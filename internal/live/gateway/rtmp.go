package gateway

import (
	"cmp"
	"maps"
	"strings"

	"github.com/mispstamp/mispstamp/cgo/shim"
)

func (g *Gateway) rtmpRoute(to address) route {
	if to.scheme == "rtmps" {
		return route{to: to, plain: "rtmp", serve: g.serveBytes}
	}
	return route{to: to, plain: "rtmpt", serve: func(e *entrance, to *server) { g.serveHTTP(e, to, nil) }}
}

// leadPlayer is [Gateway.ForProtocol] for RTMP that first fetches a Flash player, to prove itself by that.
func (g *Gateway) leadPlayer(url string, writing bool, given shim.Options) (string, shim.Options, error) {
	player := given["rtmp_swfverify"]
	led, err := g.Lead(player, nil)
	if err != nil {
		return "", nil, err
	}
	rest := maps.Clone(given)
	delete(rest, "rtmp_swfverify")
	url, more, err := g.ForProtocol(url, writing, rest)
	options := shim.Options{"rtmp_swfverify": led, "rtmp_swfurl": cmp.Or(given["rtmp_swfurl"], player)}
	maps.Copy(options, more)
	return url, options, err
}

// rtmpOptions states the tcUrl by which the server is addressed, which FFmpeg would take from the URL that it is given.
func rtmpOptions(to address, given shim.Options) shim.Options {
	host := to.host
	if to.scheme == "rtmps" {
		host = to.hostAndPort()
	}
	app := cmp.Or(given["rtmp_app"], rtmpApp(strings.TrimPrefix(to.rest, "/")))
	return shim.Options{"rtmp_tcurl": cmp.Or(given["rtmp_tcurl"], to.scheme+"://"+host+"/"+app)}
}

// rtmpApp returns the part of a path that FFmpeg takes for the application, with its instance.
func rtmpApp(path string) string {
	_, query, _ := strings.Cut(path, "?")
	parts := strings.SplitN(path, "/", 3)
	switch {
	case strings.Contains(query, "slist="):
		return path
	case len(parts) < 3 || parts[0] == "ondemand" || strings.Contains(parts[1], ":"):
		return parts[0]
	}
	return parts[0] + "/" + parts[1]
}
