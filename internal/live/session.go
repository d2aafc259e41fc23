package live

import (
	"bytes"
	"context"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
)

// SessionProtocol is a [Protocol] whose input is a session of RTP, which Go receives.
type SessionProtocol interface {
	Protocol
	// OpenSession connects once, and returns the user's options that are left for the demuxer. It gives up when ctx
	// ends, which does not end a session that it has returned. An error that matches [rtp.ErrUnsupported] says why the
	// input is left to FFmpeg's own demuxer.
	OpenSession(ctx context.Context, call SessionCall) (_ *rtp.Session, rest shim.Options, _ error)
}

// SessionCall is one session that is to be opened.
type SessionCall struct {
	URL        string
	SDP        string // if that stands for the URL
	TLS        TLS
	Options    shim.Options // the user's, by FFmpeg's names
	Link       *Link
	HasTimeout bool // the caller ends a silence by itself
}

// Described is the protocol of a session that SDP describes.
func Described() SessionProtocol { return plainRTP{} }

// SniffSDP reports whether the first bytes of an input are those of SDP. FFmpeg prints a title before its own.
func SniffSDP(head []byte) bool {
	head = bytes.TrimSpace(bytes.TrimPrefix(head, []byte("SDP:")))
	return bytes.HasPrefix(head, []byte("v=0")) && bytes.Contains(head, []byte("\nc=IN IP"))
}
