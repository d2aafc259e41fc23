package stamp_test

import (
	"bytes"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
)

// vectors are published by other implementations.
var vectors = []struct {
	from    string
	id      stamp.Identifier
	message string
	want    stamp.Stamp
}{
	{"KWIVER", stamp.ASCII, streamtest.ASCII + "\x9F\x00\x01\xFF\x23\x45\xFF\x67\x89\xFF\xAB\xCD",
		micro(320255973501901)},
	{"KWIVER, nano", stamp.H265Nano, streamtest.H265Nano + "\x5F\xFF\xEE\xFF\xFF\xEE\xFF\xFF\xEE\xFF\xFF\xEE",
		stamp.Stamp{Count: 18441958926089912302, Unit: stamp.Nano, Status: 0x5F}},
	{"jMISB", stamp.H265Micro, streamtest.H265Micro + "\x1F\x01\x02\xFF\x03\x04\xFF\x05\x06\xFF\x07\x08",
		stamp.Stamp{Count: 72623859790382856, Status: 0x1F}},
	{"GStreamer", stamp.ASCII, streamtest.ASCII + "\x1F\x00\x05\xFF\x21\x7E\xFF\x29\xB5\xFF\xDC\x13",
		stamp.Stamp{Count: 1444200632933395, Status: 0x1F}},
	{"misb-rs", stamp.ASCII, streamtest.ASCII + "\x9F\x00\x05\xFF\xE3\x97\xFF\xF8\x7C\xFF\x11\x6A",
		micro(1657616732000618)},
}

func TestPublishedVectors(t *testing.T) {
	for _, v := range vectors {
		if got, err := stamp.ParseMessage([]byte(v.message)); got != v.want || err != nil {
			t.Errorf("%s: read %v, %v; want %v", v.from, got, err, v.want)
		}
		if got := stamp.AppendMessage([]byte("x"), v.id, v.want); string(got) != "x"+v.message {
			t.Errorf("%s: wrote %x", v.from, got)
		}
	}
}

func TestMalformedMessages(t *testing.T) {
	good := vectors[0].message
	for name, message := range map[string]string{
		"empty": "", "identifier alone": good[:16], "short": good[:27], "long": good + "\x00",
		"unknown":     "m" + good[1:],
		"first guard": good[:19] + "\xFE" + good[20:], "second guard": good[:22] + "\x00" + good[23:],
		"third guard": good[:25] + "\x7F" + good[26:],
	} {
		if got, err := stamp.ParseMessage([]byte(message)); !errors.Is(err, stamp.ErrMalformed) {
			t.Errorf("%s: got %v, %v", name, got, err)
		}
	}
}

func FuzzParseMessage(f *testing.F) {
	for _, v := range vectors {
		f.Add([]byte(v.message))
	}
	f.Fuzz(func(t *testing.T, message []byte) {
		s, err := stamp.ParseMessage(message)
		if id, _ := stamp.Identify(message); err == nil && !bytes.Equal(stamp.AppendMessage(nil, id, s), message) {
			t.Errorf("%x reads as %v, which is written otherwise", message, s)
		}
	})
}
