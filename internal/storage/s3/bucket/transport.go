package bucket

import (
	"bytes"
	"compress/gzip"
	"io"
	"net/http"
	"regexp"
	"strings"

	"github.com/aws/aws-sdk-go-v2/service/s3"
)

// largestDocument is the most that is read of an answer in XML. A page of 1,000 escaped keys has about 3 MiB at worst.
const largestDocument = 16 << 20

// forbiddenInXML matches the characters that a key may have and XML 1.0 may not, as they are and as references.
// Only listings can be asked to escape keys, but errors and the answers about an upload repeat them too.
var forbiddenInXML = regexp.MustCompile(`(?i)[\x00-\x08\x0b\x0c\x0e-\x1f\x{fffe}\x{ffff}]` +
	`|&#x0*(?:[0-8bcef]|1[0-9a-f]|fff[ef]);|&#0*(?:[0-8]|1[124-9]|2[0-9]|3[01]|6553[45]);`)

// watchedClient sends one request that has been signed.
type watchedClient struct {
	next  s3.HTTPClient
	watch *watch
}

// Do implements [s3.HTTPClient].
func (c watchedClient) Do(request *http.Request) (*http.Response, error) {
	request.Header.Set("Accept-Encoding", "identity") // or Go would unpack an object that is stored packed
	if request.Body != nil && request.Body != http.NoBody {
		request.Body = sentBody{request.Body, c.watch}
	}
	c.watch.restart()
	answer, err := c.next.Do(request)
	if err != nil {
		return answer, err
	}
	raw := answer.Body
	answer.Body = receivedBody{raw, c.watch}
	isObject := request.Header.Get("Range") != "" && answer.StatusCode < http.StatusMultipleChoices
	if isObject { // it is only ever read by ranges
		c.watch.timer.Stop()
		c.watch.isHandedOver = true
		return answer, nil
	}
	defer raw.Close()
	document, err := readDocument(answer)
	if err != nil {
		return nil, err
	}
	answer.Body = io.NopCloser(bytes.NewReader(document))
	return answer, nil
}

// readDocument returns the body of an answer that is no object, in a form that Go's XML parser takes.
func readDocument(answer *http.Response) (document []byte, err error) {
	var body io.Reader = answer.Body
	isPacked := strings.EqualFold(answer.Header.Get("Content-Encoding"), "gzip") // a proxy may have asked for that
	if isPacked && answer.Request.Method != http.MethodHead && answer.ContentLength != 0 {
		body, err = gzip.NewReader(body)
		if err != nil {
			return nil, err
		}
	}
	document, err = io.ReadAll(io.LimitReader(body, largestDocument))
	return forbiddenInXML.ReplaceAll(document, []byte("\ufffd")), err
}
