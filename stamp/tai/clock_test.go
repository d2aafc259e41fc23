package tai_test

import (
	"encoding/hex"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/stamp/tai"
)

func bytesOf(text string) []byte {
	data, _ := hex.DecodeString(strings.ReplaceAll(text, " ", ""))
	return data
}

func TestClockBoxes(t *testing.T) {
	for _, c := range []struct {
		payload, text string
		maySync       bool
	}{
		{"00000000 ffffffffffffffff 00002710 7fffffff 80", "layout=published type=can-sync resolution=10000ns", true},
		{"00000000 00000000000000fa 00000000 fffffffd 40",
			"layout=published type=cannot-sync uncertainty=250ns drift=-3ps/s", false},
		{"00000000 ffffffffffffffff 00000000 7fffffff 00", "layout=published type=unknown", true},
		{"00000000 ffffffffffffffff 00000000 7fffffff c0", "layout=published type=reserved", false},
		{"00000000 ffffffffffffffff 7fffffffffffffff 00000000 00", "layout=draft type=unknown", false},
		{"00000000 0000000000000001 fffffffffffffffe 3fc00000 02",
			"layout=draft type=can-sync uncertainty=1ns drift=1500ps/s correction=-2ns", true},
	} {
		clock, err := tai.ParseClock(bytesOf(c.payload))
		if err != nil || clock.String() != c.text || clock.MaySync() != c.maySync || clock.TypeInDoubt {
			t.Errorf("%s: got %#v, %v; want %s", c.payload, clock, err, c.text)
		}
		if got := clock.Append(nil); string(got) != string(bytesOf(c.payload)) {
			t.Errorf("%s is written as %x", c.payload, got)
		}
	}
}

func TestTypeAsOldLibheifWroteIt(t *testing.T) {
	clock, err := tai.ParseClock(bytesOf("00000000 ffffffffffffffff 00002710 7fffffff 02"))
	if err != nil || clock.Type != tai.CanSync || !clock.TypeInDoubt {
		t.Errorf("got %#v, %v", clock, err)
	}
}

func TestUnknownLayouts(t *testing.T) {
	for _, payload := range []string{"", "00000000 ffffffffffffffff 00002710 7fffffff",
		"01000000 ffffffffffffffff 00002710 7fffffff 80"} {
		if _, err := tai.ParseClock(bytesOf(payload)); err == nil {
			t.Errorf("%q was read", payload)
		}
	}
}
