package live

import "github.com/mispstamp/mispstamp/cgo/shim"

// udp is UDP and UDP-Lite.
type udp struct{ ffmpeg }

// Traits implements [Protocol].
func (udp) Traits() Traits {
	return Traits{Bytes: true, Connectionless: true, Lossy: true, Datagrams: true, NeedsPacing: true}
}

// Defaults implements [Protocol].
func (udp) Defaults(writing bool) shim.Options {
	if writing {
		return shim.Options{}
	}
	// Without this, FFmpeg gives up for good if its own buffer of datagrams is ever full.
	return shim.Options{"overrun_nonfatal": "1"}
}
