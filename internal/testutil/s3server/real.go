package s3server

import (
	"bytes"
	"encoding/xml"
	"fmt"
	"maps"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/aws"
	v4 "github.com/aws/aws-sdk-go-v2/aws/signer/v4"
	"github.com/aws/smithy-go/encoding/httpbinding"
	"github.com/pkg/errors"
)

// RealVariable names the variable of the environment that gives the URL of a real server, as scripts/check-s3.sh
// starts one. That then takes the place of gofakes3, behind the same faults. Its bucket is made anew for each test.
const RealVariable = "MISPSTAMP_TEST_S3"

// useReal passes requests on with their own host, which is signed.
func (s *Server) useReal(address string) {
	target, err := url.Parse(address)
	if err != nil {
		panic(errors.WithStack(err))
	}
	proxy := httputil.NewSingleHostReverseProxy(target)
	proxy.Transport = &http.Transport{DisableCompression: true, DisableKeepAlives: true}
	s.origin = proxy
	s.Ask(http.MethodDelete, "", "", nil, nil)
	s.must(s.Ask(http.MethodPut, "", "", nil, nil))
}

// Ask makes a signed request about a key, or about the bucket for "". It meets no faults, and is not counted.
func (s *Server) Ask(method, key, query string, header http.Header, body []byte) *httptest.ResponseRecorder {
	target := url.URL{Path: "/" + Bucket, RawQuery: query}
	if key != "" {
		target.Path += "/" + key
	}
	target.RawPath = httpbinding.EscapePath(target.Path, false)
	request := httptest.NewRequest(method, target.RequestURI(), bytes.NewReader(body))
	request.Host = "127.0.0.1"
	maps.Copy(request.Header, header)
	const unsigned = "UNSIGNED-PAYLOAD"
	request.Header.Set("X-Amz-Content-Sha256", unsigned)
	request.Header.Set("Content-Length", fmt.Sprint(len(body)))
	signer := v4.NewSigner(func(o *v4.SignerOptions) { o.DisableURIPathEscaping = true })
	keys := aws.Credentials{AccessKeyID: "test", SecretAccessKey: "test"}
	if err := signer.SignHTTP(request.Context(), keys, request, unsigned, "s3", "us-east-1", time.Now()); err != nil {
		panic(errors.WithStack(err))
	}
	answer := httptest.NewRecorder()
	s.origin.ServeHTTP(answer, request)
	return answer
}

func (*Server) must(answer *httptest.ResponseRecorder) *httptest.ResponseRecorder {
	if answer.Code >= http.StatusMultipleChoices {
		panic(errors.Errorf("the server answered %d: %s", answer.Code, answer.Body))
	}
	return answer
}

// listing is the keys in any kind of list.
type listing struct {
	Contents, Upload, Version, DeleteMarker []struct{ Key string }
}

func (s *Server) list(query string) (l listing) {
	_ = xml.Unmarshal(s.Ask(http.MethodGet, "", query, nil, nil).Body.Bytes(), &l) // no uploads may be an error
	return l
}

// PutWith stores an object with headers, and returns its name for the command.
func (s *Server) PutWith(key string, data []byte, header http.Header) string {
	s.must(s.Ask(http.MethodPut, key, "", header, data))
	return Root + "/" + key
}

// Header returns what an object is stored with, and its tags as a request would give them.
func (s *Server) Header(key string) http.Header {
	header := http.Header{}
	for name, values := range s.must(s.Ask(http.MethodHead, key, "", nil, nil)).Header() {
		header[http.CanonicalHeaderKey(name)] = values // S3 has some in lower case
	}
	var tagging struct {
		Tags []struct{ Key, Value string } `xml:"TagSet>Tag"`
	}
	_ = xml.Unmarshal(s.Ask(http.MethodGet, key, "tagging", nil, nil).Body.Bytes(), &tagging) // it then has none
	tags := url.Values{}
	for _, tag := range tagging.Tags {
		tags.Set(tag.Key, tag.Value)
	}
	header.Set("X-Amz-Tagging", strings.ReplaceAll(tags.Encode(), "+", "%20"))
	return header
}

// KeepVersions turns on the bucket's versioning.
func (s *Server) KeepVersions() {
	const enabled = "<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>"
	s.must(s.Ask(http.MethodPut, "", "versioning", nil, []byte(enabled)))
}

// Versions returns the key of each version that is stored, and of each mark of deletion.
func (s *Server) Versions() (keys []string) {
	l := s.list("versions")
	for _, version := range append(l.Version, l.DeleteMarker...) {
		keys = append(keys, version.Key)
	}
	return keys
}

// NeedsFake skips a test if the server is a real one, which cannot play its part.
func NeedsFake(tb testing.TB, reason string) {
	tb.Helper()
	if os.Getenv(RealVariable) != "" {
		tb.Skip("not on a real server: " + reason)
	}
}
