// Package live carries streams over links whose other end may come and go: UDP, TCP, SRT, RTP, RTSP and RTMP.
//
// Each family of protocols is a file with a [Protocol], and the table in protocol.go chooses one by a name. To add a
// family, write such a file and add a row. One that does not go through FFmpeg has a Dial of its own.
//
// [Link.Connect] is the one loop that connects, and connects again. A [Receiver] runs it for an input that is bytes, an
// [Output] for one that takes bytes, and a demuxer or a muxer that speaks a protocol itself hands it the function that
// opens them.
//
// An input of RTP or RTSP is received in Go, by a [SessionProtocol] and the packages rtp and rtsp below.
//
// It imports storage and cgo/shim, and knows nothing of containers.
package live

import (
	"cmp"
	"context"
	"io"
	"net/url"
	"path/filepath"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// Protocol is a way to carry a stream.
type Protocol interface {
	Traits() Traits
	// Defaults returns the options for one direction that the user may override. The caller may add to them.
	Defaults(writing bool) shim.Options
	// Dial connects once, and returns the user's options that it had no use for. A call that is blocked, also on the
	// connection, returns when ctx ends.
	Dial(ctx context.Context, call Call) (_ io.ReadWriteCloser, unused shim.Options, _ error)
	// Explain names the cause where FFmpeg has failed to connect, and says only "Input/output error".
	Explain(err error) error
}

// Traits is what sets a protocol apart for those who use it. A name that is no live link has none.
type Traits struct {
	// Bytes says that it carries a plain stream, and Session that a demuxer or a muxer speaks it itself.
	Bytes, Session bool
	// Connectionless says that it has no other end that could hang up.
	Connectionless bool
	// Lossy says that a sender cannot be held up, so that what is not read in time is lost.
	Lossy bool
	// Datagrams says that it keeps the bounds of each write.
	Datagrams bool
	// NeedsPacing says that it loses what is sent faster than it is played.
	NeedsPacing bool
}

// IsLink reports whether they are those of a live protocol.
func (t Traits) IsLink() bool { return t.Bytes || t.Session }

// Call is one connection that is to be made.
type Call struct {
	URL     string
	Writing bool
	TLS     TLS
	// Timeouts are those of an output. An input's are kept by its [Receiver].
	Timeouts Timeouts
	// Options are the user's, which go before the Defaults.
	Options, Defaults shim.Options
}

// protocols is the table, by scheme.
var protocols = map[string]Protocol{
	"udp": udp{}, "udplite": udp{},
	"tcp": tcp{}, "unix": tcp{}, "tls": tls{},
	"srt": srt{},
	"rtp": plainRTP{}, "srtp": plainRTP{},
	"rtsp": controlledRTP{}, "rtsps": controlledRTP{isSecure: true},
	"rtmp": rtmp{}, "rtmps": rtmp{}, "rtmpt": rtmp{}, "rtmpe": rtmp{}, "rtmpts": rtmp{},
}

// ProtocolOf returns the protocol for a name. One that is not in the table is left to FFmpeg, and has no traits.
func ProtocolOf(name string) Protocol {
	if IsSDP(name) {
		return plainRTP{}
	}
	if protocol, ok := protocols[storage.Scheme(name)]; ok {
		return protocol
	}
	return ffmpeg{}
}

// IsLink reports whether a name is that of a live protocol, whose other end may come and go.
func IsLink(name string) bool { return ProtocolOf(name).Traits().IsLink() }

// IsSDP reports whether a name is that of a file which describes a session of RTP (RFC 8866), and so stands for that.
func IsSDP(name string) bool {
	return strings.EqualFold(filepath.Ext(name), ".sdp") && storage.IsLocal(storage.Path(name))
}

// Explain names the cause where FFmpeg, which has failed to open a URL, says "Input/output error".
func Explain(name string, err error) error {
	switch {
	case !errors.Is(err, astiav.ErrEio) || !storage.IsURL(name):
		return err
	case errors.Is(err, shim.ErrCertificate):
		words, _ := strings.CutSuffix(err.Error(), ": "+astiav.ErrEio.Error())
		return fault.Mark(errors.New(words), fault.ErrUntrusted)
	}
	return ProtocolOf(name).Explain(err)
}

// queryOf returns the options that a URL has in it.
func queryOf(name string) url.Values {
	_, text, _ := strings.Cut(name, "?")
	query, _ := url.ParseQuery(text) // FFmpeg says what is wrong with it
	return query
}

// listens reports whether opening a URL waits for the other end to call or to send.
func listens(name string, options shim.Options) bool {
	query := queryOf(name)
	has := func(key, value string) bool { return strings.Contains(cmp.Or(options[key], query.Get(key)), value) }
	namesListen := query.Has("listen") || options["listen"] != ""
	return ProtocolOf(name).Traits().Connectionless ||
		has("mode", "listener") ||
		has("rtsp_flags", "listen") ||
		(namesListen && !has("listen", "0"))
}
