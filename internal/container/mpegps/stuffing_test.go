package mpegps_test

import (
	"bytes"
	"io"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/mispstamp/mispstamp/internal/container/mpegps"
)

const (
	pack    = "\x00\x00\x01\xBA\x44\x00\x04\x00\x04\x01\x00\x00\x03\xFC" // with four bytes of stuffing
	counter = "\x00\x00\x01\xE0"
	cleared = "\xFF\xFF\xFF\xFF"
	pes     = "\x00\x00\x01\xC0\x00\x04data"
	nested  = "\x00\x00\x01\xC0\x00\x1C" + pack + counter + pes
)

func TestOnlyStuffingChanges(t *testing.T) {
	for in, want := range map[string]string{
		"IMKH" + pack + counter + pes + pack + counter + pes: "IMKH" + pack + cleared + pes + pack + cleared + pes,

		nested:         nested,
		pack + pes:     pack + pes, // it lacks the stuffing that it states
		pack + counter: pack + counter,
	} {
		r := mpegps.NewReader(iotest.OneByteReader(strings.NewReader(in)))
		if err := iotest.TestReader(r, []byte(want)); err != nil {
			t.Errorf("%x: %v", in, err)
		}
	}
}

func TestSeeking(t *testing.T) {
	r, ok := mpegps.NewReader(strings.NewReader(pes + pack + counter + pes)).(io.ReadSeeker)
	if !ok {
		t.Fatal("it cannot seek")
	}
	if _, err := io.CopyN(io.Discard, r, 3); err != nil {
		t.Fatal(err)
	}
	position, err := r.Seek(2, io.SeekCurrent)
	rest, _ := io.ReadAll(r)
	if position != 5 || err != nil || string(rest) != pes[5:]+pack+cleared+pes {
		t.Errorf("from %d it reads %x, %v", position, rest, err)
	}
}

// FuzzReader requires that no byte moves, that those which change become stuffing, and that the size of the reads does
// not matter.
func FuzzReader(f *testing.F) {
	f.Add([]byte(pack + counter + pes + nested))
	f.Fuzz(func(t *testing.T, in []byte) {
		mpegps.Sniff(in)
		out, err := io.ReadAll(mpegps.NewReader(bytes.NewReader(in)))
		slowly, _ := io.ReadAll(mpegps.NewReader(iotest.OneByteReader(bytes.NewReader(in))))
		if err != nil || len(out) != len(in) || !bytes.Equal(out, slowly) {
			t.Fatalf("it reads %x, or in single bytes %x: %v", out, slowly, err)
		}
		for i := range in {
			if out[i] != in[i] && out[i] != 0xFF {
				t.Fatalf("byte %d has become %#x", i, out[i])
			}
		}
	})
}
