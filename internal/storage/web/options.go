package web

import (
	"cmp"
	"encoding/hex"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
)

// options are those of FFmpeg's http, tls and tcp protocols.
type options map[string]string

// The second list only tunes FFmpeg, or turns on what is always on here.
var (
	obeyed = strings.Fields(`headers user_agent referer cookies content_type method post_data auth_type http_proxy
		send_expect_100 chunked_post seekable offset end_offset max_redirects timeout rw_timeout local_addr local_port
		reconnect_at_eof reconnect_streamed reconnect_on_network_error reconnect_on_http_error reconnect_max_retries
		reconnect_delay_max reconnect_delay_total_max respect_retry_after`)
	needless = strings.Fields(`reconnect multiple_requests icy short_seek_size
		tcp_nodelay tcp_mss send_buffer_size recv_buffer_size`)
)

// isOption reports whether the client has an option that is not one of TLS.
func isOption(name string) bool {
	return slices.Contains(obeyed, name) || slices.Contains(needless, name)
}

// needsLength reports whether an upload must state its length, and so be whole before it is sent.
func (o options) needsLength() bool { return !o.flag("chunked_post", true) }

func (o options) flag(name string, otherwise bool) bool {
	switch strings.ToLower(o[name]) {
	case "", "-1", "auto":
		return otherwise
	case "0", "false", "n", "no", "off", "disable", "disabled":
		return false
	}
	return true
}

// usualRedirections is FFmpeg's limit.
const usualRedirections = 8

// settings is what the options say of the requests for one URL.
type settings struct {
	options      options
	url          *url.URL
	method       string
	header       http.Header
	body         []byte
	timeout      time.Duration
	first, limit int64 // the range that is wanted; no limit is zero
	redirections int
	retries      retries
}

func (o options) settings(name string, firstPause time.Duration) (s *settings, err error) {
	s = &settings{options: o, method: o["method"], header: http.Header{}}
	s.url, err = parseURL(name)
	if err != nil {
		return nil, err
	}
	number := func(name string, otherwise int64) int64 {
		if o[name] == "" {
			return otherwise
		}
		value, problem := strconv.ParseFloat(o[name], 64)
		if problem != nil {
			err = errors.Errorf("the option %s takes a number, and not %q", name, o[name])
		}
		return int64(value)
	}
	s.timeout = time.Duration(max(number("timeout", 0), number("rw_timeout", 0))) * time.Microsecond
	s.first = number("offset", 0)
	s.limit = number("end_offset", 0)
	s.redirections = int(number("max_redirects", usualRedirections))
	s.retries = retries{
		first:       firstPause,
		most:        number("reconnect_max_retries", -1),
		longest:     time.Duration(number("reconnect_delay_max", -1)) * time.Second,
		total:       time.Duration(number("reconnect_delay_total_max", -1)) * time.Second,
		statuses:    strings.Split(o["reconnect_on_http_error"], ","),
		obeysServer: o.flag("respect_retry_after", true),
	}
	if err == nil {
		s.body, err = hex.DecodeString(o["post_data"])
	}
	s.setHeader()
	return s, fault.Usage(errors.WithStack(err))
}

func (s *settings) setHeader() {
	// A shell leaves \r\n as four characters, and FFmpeg's manual shows it so.
	for line := range strings.Lines(strings.ReplaceAll(s.options["headers"], `\r\n`, "\n")) {
		if name, value, ok := strings.Cut(line, ":"); ok {
			s.header.Add(strings.TrimSpace(name), strings.TrimSpace(value))
		}
	}
	for name, value := range map[string]string{
		"User-Agent": cmp.Or(s.options["user_agent"], "mispstamp"), "Referer": s.options["referer"],
		"Content-Type": s.options["content_type"], "Accept": "*/*", "Cookie": s.cookies(),
	} {
		if value != "" && s.header.Get(name) == "" {
			s.header.Set(name, value)
		}
	}
}

// cookies returns those of the user's that are meant for the URL.
func (s *settings) cookies() string {
	var pairs []string
	for line := range strings.Lines(s.options["cookies"]) {
		c, err := http.ParseSetCookie(strings.TrimSpace(line))
		if err != nil || !strings.HasPrefix(s.url.Path, c.Path) {
			continue
		}
		domain := "." + strings.TrimPrefix(c.Domain, ".")
		isInDomain := strings.HasSuffix("."+s.url.Hostname(), domain) || strings.HasSuffix("."+s.url.Host, domain)
		if c.Domain == "" || isInDomain {
			pairs = append(pairs, c.Name+"="+c.Value)
		}
	}
	return strings.Join(pairs, "; ")
}
