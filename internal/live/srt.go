package live

import (
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// srt is Secure Reliable Transport.
type srt struct{ ffmpeg }

// Traits implements [Protocol].
func (srt) Traits() Traits {
	return Traits{Bytes: true, Lossy: true, Datagrams: true, NeedsPacing: true}
}

// Defaults implements [Protocol].
func (srt) Defaults(writing bool) shim.Options {
	if !writing {
		return shim.Options{}
	}
	return shim.Options{"linger": "5"} // seconds; without it, closing drops all that is yet to be sent
}

// Explain implements [Protocol].
func (srt) Explain(error) error {
	const why = "no SRT listener accepts the connection: none is there, or the passphrase or stream ID is not its own"
	return fault.Mark(errors.New(why), fault.ErrTransient)
}
