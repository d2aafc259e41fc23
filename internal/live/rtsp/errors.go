package rtsp

import (
	"io"
	"net"
	"slices"

	"github.com/bluenviron/gortsplib/v5/pkg/base"
	"github.com/bluenviron/gortsplib/v5/pkg/liberrors"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
)

// ErrDenied matches a server's refusal of the login.
var ErrDenied = errors.New("the server refuses the login")

var (
	errTransportRefused = errors.New("the server refuses the transport")
	errNotSecured       = errors.New("no connection with TLS was made")
)

// objections are the answers by which a server finds fault with the form of a request.
var objections = []base.StatusCode{
	base.StatusBadRequest, base.StatusMethodNotAllowed, base.StatusNotAcceptable,
	base.StatusParameterNotUnderstood, base.StatusMethodNotValidInThisState,
	base.StatusHeaderFieldNotValidForResource, base.StatusInvalidRange,
	base.StatusAggregateOperationNotAllowed, base.StatusOnlyAggregateOperationAllowed,
	base.StatusOptionNotSupported,
}

func isRedirection(code base.StatusCode) bool { return code/100 == 3 }

// explain names the cause of a failure to set a session up.
func explain(err error) error {
	var answer liberrors.ErrClientBadStatusCode
	switch {
	case errors.As(err, &answer):
		return explainAnswer(answer)
	case errors.Is(err, errNotSecured):
		return err
	case errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF):
		return fault.Mark(errors.New("the server closed the connection too soon"), fault.ErrTransient)
	case errors.As(err, new(*net.OpError)):
		return fault.Mark(errors.WithStack(err), fault.ErrTransient)
	}
	return rtp.Unsupported("the server strays from RTSP: %s", err)
}

func explainAnswer(answer liberrors.ErrClientBadStatusCode) error {
	err := errors.Errorf("the server answers %d %.60s", answer.Code, answer.Message)
	switch code := answer.Code; {
	case code == base.StatusUnauthorized || code == base.StatusForbidden:
		return fault.Mark(fault.Hint(err, "check the name and password in the URL"), ErrDenied)
	case code == base.StatusUnsupportedTransport:
		return fault.Mark(fault.Hint(err, "try another --in-option rtsp_transport"), errTransportRefused)
	case slices.Contains(objections, code) || isRedirection(code):
		return fault.Mark(err, rtp.ErrUnsupported)
	case code >= base.StatusInternalServerError:
		return fault.Mark(err, fault.ErrTransient)
	}
	return err
}
