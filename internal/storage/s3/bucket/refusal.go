package bucket

import (
	"cmp"
	"crypto/tls"
	"io"
	"io/fs"
	"net"
	"net/http"
	"slices"
	"strings"

	"github.com/aws/aws-sdk-go-v2/aws/retry"
	"github.com/aws/smithy-go"
	smithyhttp "github.com/aws/smithy-go/transport/http"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// refusal is a server's answer that is no success.
type refusal struct {
	status        int
	code, message string
}

func (r refusal) Error() string {
	switch {
	case r.code == "NoSuchBucket":
		return "there is no such bucket"
	case r.Is(fs.ErrNotExist):
		return "there is no such object"
	case r.message == "" || strings.EqualFold(r.message, r.code):
		return "the S3 server answered " + cmp.Or(http.StatusText(r.status), r.code)
	}
	return "the S3 server answered " + r.code + ": " + strings.TrimSuffix(r.message, ".")
}

// transientCodes come with a status that does not tell.
var transientCodes = strings.Fields(`InternalError SlowDown ServiceUnavailable RequestTimeout IncompleteBody BadDigest
	ConditionalRequestConflict OperationAborted`)

// expiredCodes say that temporary credentials are no longer good.
var expiredCodes = strings.Fields("ExpiredToken ExpiredTokenException TokenRefreshRequired InvalidToken")

func isTransientCode(code string) bool {
	_, isRetryable := retry.DefaultRetryableErrorCodes[code]
	_, isThrottle := retry.DefaultThrottleErrorCodes[code]
	return isRetryable || isThrottle || slices.Contains(transientCodes, code)
}

func (r refusal) Is(target error) bool {
	switch {
	case isTransientCode(r.code),
		r.status == http.StatusRequestTimeout, r.status == http.StatusTooManyRequests:
		return target == fault.ErrTransient
	case r.status == http.StatusNotFound:
		return target == fs.ErrNotExist && r.code != "NoSuchUpload"
	case r.status == http.StatusForbidden:
		return target == fs.ErrPermission
	}
	return r.status/100 == 5 && r.status != http.StatusNotImplemented && target == fault.ErrTransient
}

func statusOf(err error) int {
	var r refusal
	errors.As(err, &r)
	return r.status
}

// isUnsupported reports whether the server does not do what was asked, or not in that form.
func isUnsupported(err error) bool {
	var r refusal
	if !errors.As(err, &r) || r.Is(fault.ErrTransient) || slices.Contains(expiredCodes, r.code) {
		return false
	}
	return r.status == http.StatusBadRequest || r.status == http.StatusMethodNotAllowed ||
		r.status == http.StatusNotImplemented
}

// codeIn returns the server's code that an error of the SDK's holds, or "".
func codeIn(err error) string {
	var named smithy.APIError
	if !errors.As(err, &named) {
		return ""
	}
	return named.ErrorCode()
}

var errCut = fault.Mark(errors.New("the S3 server closed the connection too soon"), fault.ErrTransient)

// answerIn returns the server's answer that an error of the SDK's holds, or nil.
func answerIn(err error) *http.Response {
	var answer *smithyhttp.ResponseError
	if !errors.As(err, &answer) || answer.Response == nil {
		return nil
	}
	return answer.Response.Response
}

// explain takes the SDK's layers off an error, and marks one that may be gone at another try.
func explain(err error) error {
	var (
		named       smithy.APIError
		credentials credentialsError
		certificate *tls.CertificateVerificationError
		network     *net.OpError
	)
	switch answer := answerIn(err); {
	case err == nil:
		return nil
	case errors.As(err, &credentials):
		return errors.WithStack(credentials)
	case errors.As(err, &certificate):
		return fault.Hint(errors.WithStack(certificate), "name the authority that signed it in AWS_CA_BUNDLE")
	case answer != nil && errors.As(err, &named):
		return errors.WithStack(refusal{answer.StatusCode, named.ErrorCode(), named.ErrorMessage()})
	case answer != nil && answer.StatusCode >= http.StatusMultipleChoices:
		return errors.WithStack(refusal{status: answer.StatusCode})
	case errors.As(err, &network):
		return fault.Mark(errors.WithStack(network), fault.ErrTransient)
	case errors.Is(err, io.EOF), errors.Is(err, io.ErrUnexpectedEOF):
		return errors.WithStack(errCut)
	case errors.As(err, new(*smithy.DeserializationError)),
		retry.RetryableConnectionError{}.IsErrorRetryable(err).Bool():
		return fault.Mark(errors.WithStack(err), fault.ErrTransient)
	}
	return errors.WithStack(err)
}
