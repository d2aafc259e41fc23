package avtest

import (
	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"
)

// OfSRT returns what an error about an SRT URL is to say: these words, unless the FFmpeg that is linked was built
// without SRT, as conda-forge's is.
func OfSRT(words string) string {
	if !HasSRT() {
		return astiav.ErrProtocolNotFound.Error()
	}
	return words
}

// HasSRT reports whether the FFmpeg that is linked has SRT.
func HasSRT() bool {
	// With no port, this fails before it makes a socket.
	_, err := astiav.OpenIOContext("srt://", astiav.NewIOContextFlags(astiav.IOContextFlagRead), nil, nil)
	return !errors.Is(err, astiav.ErrProtocolNotFound)
}
