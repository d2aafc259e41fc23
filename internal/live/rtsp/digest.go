package rtsp

import (
	"net/url"
	"strings"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/icholy/digest"
)

// digestLogin answers a challenge that asks for a quality of protection (RFC 7616, 3.3), which gortsplib passes over.
type digestLogin struct {
	login     *url.Userinfo
	challenge *digest.Challenge
	count     int
}

// noteResponse takes a challenge from a refusal.
func (d *digestLogin) noteResponse(response *base.Response) {
	if response.StatusCode != base.StatusUnauthorized || d.login == nil {
		return
	}
	for _, text := range response.Header["WWW-Authenticate"] {
		challenge, err := digest.ParseChallenge(text)
		if err == nil && challenge.SupportsQOP("auth") && digest.CanDigest(challenge) {
			d.challenge = challenge
			d.count = 0
			return
		}
	}
}

// sign replaces gortsplib's answer, if there has been such a challenge.
func (d *digestLogin) sign(request *base.Request) {
	given := request.Header["Authorization"]
	if d.challenge == nil || len(given) == 0 || !strings.HasPrefix(given[0], "Digest") {
		return
	}
	d.count++
	password, _ := d.login.Password()
	answer, err := digest.Digest(d.challenge, digest.Options{
		Method:   string(request.Method),
		URI:      request.URL.CloneWithoutCredentials().String(),
		Username: d.login.Username(),
		Password: password,
		Count:    d.count,
	})
	if err == nil {
		request.Header["Authorization"] = base.HeaderValue{answer.String()}
	}
}
