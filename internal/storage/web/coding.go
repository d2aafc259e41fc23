package web

import (
	"cmp"
	"compress/gzip"
	"compress/zlib"
	"io"
	"net/http"
	"regexp"
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// compressions are the content codings that change the bytes. Stores serve whatever an uploader has put in that header,
// such as "utf-8" or "aws-chunked", so any other word is taken to mean nothing.
var compressions = strings.Fields("gzip x-gzip deflate br zstd compress x-compress")

// codingsOf returns the compressions of an answer, in the order in which they were applied (RFC 9110 8.4).
func codingsOf(header http.Header) (codings []string) {
	for coding := range strings.SplitSeq(strings.Join(header.Values("Content-Encoding"), ","), ",") {
		coding = strings.ToLower(strings.TrimSpace(coding))
		if slices.Contains(compressions, coding) {
			codings = append(codings, coding)
		}
	}
	return codings
}

// decode returns a body as it was before its codings.
func decode(body io.Reader, codings []string) (_ io.Reader, err error) {
	for _, coding := range slices.Backward(codings) {
		switch coding {
		case "gzip", "x-gzip":
			body, err = gzip.NewReader(body)
		case "deflate":
			body, err = zlib.NewReader(body)
		default:
			return nil, errors.Errorf("the server compresses it with %s, and only gzip and deflate can be read", coding)
		}
		if err != nil {
			return nil, errors.Wrapf(err, "the server says that it is compressed with %s", coding)
		}
	}
	return body, nil
}

// codingInTag is how servers mark the entity tag of an answer that they compress: nginx makes it weak, and Apache and
// Caddy add the coding's name.
var codingInTag = regexp.MustCompile(`^W/|-+(gzip|deflate)\b`)

// versionOf returns what tells one version of a file from another, and is the same with and without compression.
func versionOf(header http.Header) string {
	tag := codingInTag.ReplaceAllString(header.Get("ETag"), "")
	return cmp.Or(tag, header.Get("Last-Modified"))
}
