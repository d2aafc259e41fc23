package rtsp

import (
	"net/url"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/base"

	"github.com/mispstamp/mispstamp/internal/live/rtp"
)

// parseURL reads one as FFmpeg does: a login ends at the last @ before the path, and need not be escaped.
func parseURL(name string) (*base.URL, error) {
	scheme, rest, _ := strings.Cut(name, "://")
	authority := rest
	if end := strings.IndexAny(rest, "/?#"); end >= 0 {
		authority = rest[:end]
	}
	var login *url.Userinfo
	if at := strings.LastIndex(authority, "@"); at >= 0 {
		user, password, _ := strings.Cut(rest[:at], ":")
		login = url.UserPassword(unescape(user), unescape(password))
		rest = rest[at+1:]
	}
	plain := strings.ToLower(scheme) + "://" + rest
	parsed, err := base.ParseURL(plain)
	if err != nil || parsed.String() != plain { // a camera may want its path byte for byte
		return nil, rtp.Unsupported("its URL has characters that should be escaped")
	}
	parsed.User = login
	return parsed, nil
}

// unescape leaves a text as it is if that is not escaped.
func unescape(text string) string {
	if plain, err := url.PathUnescape(text); err == nil {
		return plain
	}
	return text
}
