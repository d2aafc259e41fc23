package av_test

import (
	"bytes"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

func TestUnbundle(t *testing.T) {
	packet := []byte("\x00\x09\x09\xF0\x00\x00\x00\x01\x65\x88\x80")
	edits := av.Unbundle(bitstream.H264, 2, packet)
	if got := edits.Apply(nil, packet); string(got) != "\x00\x02\x09\xF0\x00\x03\x65\x88\x80" {
		t.Errorf("got %x", got)
	}
}

// FuzzUnbundle requires that one pass leaves no bundle.
func FuzzUnbundle(f *testing.F) {
	f.Add([]byte("\x00\x00\x00\x09\x46\x01\x00\x00\x00\x01\x26\x01\x80"), uint8(3))
	f.Fuzz(func(t *testing.T, packet []byte, choice uint8) {
		size := int(choice%4) + 1
		for _, codec := range []bitstream.Codec{bitstream.H264, bitstream.H265} {
			edits := av.Unbundle(codec, size, packet)
			once := edits.Apply(nil, packet)
			edits = av.Unbundle(codec, size, once)
			if twice := edits.Apply(nil, once); !bytes.Equal(once, twice) {
				t.Errorf("%v: %x became %x", codec, once, twice)
			}
		}
	})
}
