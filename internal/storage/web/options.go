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

// Options are those of FFmpeg's http, tls and tcp protocols.
type Options map[string]string

// The second list only tunes FFmpeg, or turns on what is always on here.
var (
	obeyed = strings.Fields(`headers user_agent referer cookies content_type method post_data auth_type http_proxy
		send_expect_100 chunked_post seekable offset end_offset max_redirects timeout rw_timeout local_addr local_port
		reconnect_at_eof reconnect_streamed reconnect_on_network_error reconnect_on_http_error reconnect_max_retries
		reconnect_delay_max reconnect_delay_total_max respect_retry_after`)
	needless = strings.Fields(`reconnect multiple_requests icy short_seek_size tcp_nodelay tcp_mss send_buffer_size recv_buffer_size`)
)

// IsOption reports whether a Client has an option that is not one of TLS.
func IsOption(name string) bool {
	return slices.Contains(obeyed, name) || slices.Contains(needless, name)
}

// NeedsLength reports whether an upload must state its length, and so be whole before it is sent.
func (o Options) NeedsLength() bool { return !o.flag("chunked_post", true) }

func (o Options) flag(name string, otherwise bool) bool {
	switch strings.ToLower(o[name]) {
	case "", "-1", "auto":
		return otherwise
	case "0", "false", "n", "no", "off", "disable", "disabled":
		return false
	}
	return true
}

// settings is what the options say of the requests for one URL.
type settings struct {
	Options
	url          *url.URL
	method       string
	header       http.Header
	body         []byte
	timeout      time.Duration
	first, limit int64 // the range that is wanted; no limit is zero
	redirections int
	retrying     retrying
}

func (o Options) settings(name string) (s *settings, err error) {
	s = &settings{Options: o, method: o["method"], header: http.Header{}}
	if s.url, err = parseURL(name); err != nil {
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
	s.first, s.limit, s.redirections = number("offset", 0), number("end_offset", 0), int(number("max_redirects", 8))
	s.retrying = retrying{
		tries: number("reconnect_max_retries", -1), longest: time.Duration(number("reconnect_delay_max", -1)) * time.Second,
		total:    time.Duration(number("reconnect_delay_total_max", -1)) * time.Second,
		statuses: strings.Split(o["reconnect_on_http_error"], ","), obeysServer: o.flag("respect_retry_after", true),
	}
	if err == nil {
		s.body, err = hex.DecodeString(o["post_data"])
	}
	s.setHeader()
	return s, fault.Usage(errors.WithStack(err))
}

func (s *settings) setHeader() {
	// A shell leaves \r\n as four characters, and FFmpeg's manual shows it so.
	for line := range strings.Lines(strings.ReplaceAll(s.Options["headers"], `\r\n`, "\n")) {
		if name, value, ok := strings.Cut(line, ":"); ok {
			s.header.Add(strings.TrimSpace(name), strings.TrimSpace(value))
		}
	}
	for name, value := range map[string]string{
		"User-Agent": cmp.Or(s.Options["user_agent"], "mispstamp"), "Referer": s.Options["referer"],
		"Content-Type": s.Options["content_type"], "Accept": "*/*", "Cookie": s.cookies(),
	} {
		if value != "" && s.header.Get(name) == "" {
			s.header.Set(name, value)
		}
	}
}

// cookies returns those of the user's that are meant for the URL.
func (s *settings) cookies() string {
	var pairs []string
	for line := range strings.Lines(s.Options["cookies"]) {
		c, err := http.ParseSetCookie(strings.TrimSpace(line))
		if err != nil || !strings.HasPrefix(s.url.Path, c.Path) {
			continue
		}
		domain := "." + strings.TrimPrefix(c.Domain, ".")
		if c.Domain == "" || strings.HasSuffix("."+s.url.Hostname(), domain) || strings.HasSuffix("."+s.url.Host, domain) {
			pairs = append(pairs, c.Name+"="+c.Value)
		}
	}
	return strings.Join(pairs, "; ")
}
