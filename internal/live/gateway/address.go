package gateway

import (
	"cmp"
	"net"
	"net/url"
	"regexp"
	"strings"
)

// address is a URL in the parts that FFmpeg sees in it. That lets more pass than [url.Parse] does.
type address struct {
	scheme string
	login  string // with its @, or ""
	host   string // with its port, if it has one
	rest   string
}

var urlParts = regexp.MustCompile(`(?s)^([[:alnum:]+.-]+)://([^/?#]*@)?([^/?#]*)(.*)$`)

// split returns the zero address for what is no URL.
func split(name string) address {
	parts := urlParts.FindStringSubmatch(name)
	if parts == nil {
		return address{}
	}
	return address{scheme: parts[1], login: parts[2], host: parts[3], rest: parts[4]}
}

// defaultPorts are FFmpeg's.
var defaultPorts = map[string]string{
	"http": "80", "https": "443", "rtmps": "443", "rtmpts": "443", "rtsp": "554", "rtsps": "322", "gophers": "70",
}

func (a address) origin() string { return a.scheme + "://" + a.host }

func (a address) hostname() string { return (&url.URL{Host: a.host}).Hostname() }

func (a address) hostAndPort() string {
	port := (&url.URL{Host: a.host}).Port()
	return net.JoinHostPort(a.hostname(), cmp.Or(port, defaultPorts[a.scheme]))
}

func (a address) credentials() (user, password string) {
	login := strings.TrimSuffix(a.login, "@")
	if decoded, err := url.PathUnescape(login); err == nil {
		login = decoded
	}
	user, password, _ = strings.Cut(login, ":")
	return user, password
}
