package h264_test

import (
	"bytes"
	"fmt"
	"strings"
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/h264"
	"github.com/mispstamp/mispstamp/stamp/bitstream/internal/rbsp"
)

// baseline returns a Baseline SPS up to vui_parameters_present_flag.
func baseline() *st.Bits {
	return new(st.Bits).U(8, 66).U(8, 0).U(8, 30).UE(0, 0, 2, 1).Flag(false).UE(3, 3).Flag(true, true, false)
}

func withPicStruct(raw []byte) (before h264.SPS, changed []byte, ok bool) {
	if !before.Parse(rbsp.AppendEscaped(nil, raw)) || before.HasPicStruct() {
		return before, nil, false
	}
	changed, ok = before.AppendWithPicStruct(nil, raw)
	return before, changed, ok
}

func TestWithPicStruct(t *testing.T) {
	full := st.H264{POCType: 1, Rate: stamp.Rational{Num: 25, Den: 1}, Interlaced: true, Elaborate: true}
	announced := full
	announced.PicStruct = true
	for name, c := range map[string][2][]byte{
		"no VUI":           {baseline().Flag(false).RBSP(), baseline().Flag(true).U(7, 0).Flag(true, false).RBSP()},
		"HRD":              {rbsp.AppendUnescaped(nil, full.SPS()[1:]), rbsp.AppendUnescaped(nil, announced.SPS()[1:])},
		"cut short":        {baseline().Flag(true).U(4, 0).Flag(true).U(16, 1).RBSP(), nil},
		"too many buffers": {baseline().Flag(true).U(5, 0).Flag(true).UE(32).U(32, 0x55555555).RBSP(), nil},
	} {
		if _, got, ok := withPicStruct(c[0]); ok != (c[1] != nil) || !bytes.Equal(got, c[1]) {
			t.Errorf("%s: got %x, want %x", name, got, c[1])
		}
	}
}

func FuzzWithPicStruct(f *testing.F) {
	f.Add(baseline().Flag(false).RBSP())
	f.Add(baseline().Flag(true).U(5, 0).Flag(true).UE(32).U(32, 0x55555555).RBSP())
	for pocType := range int64(3) {
		e := st.H264{POCType: pocType, Rate: stamp.Rational{Num: 25, Den: 1}, Reorder: pocType - 1,
			Elaborate: pocType > 0}
		f.Add(rbsp.AppendUnescaped(nil, e.SPS()[1:]))
	}
	digits := func(data []byte) string {
		var b strings.Builder
		for _, octet := range data {
			fmt.Fprintf(&b, "%08b", octet)
		}
		return strings.TrimRight(b.String(), "0")
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		before, changed, ok := withPicStruct(bytes.TrimRight(raw, "\x00"))
		if !ok {
			return
		}
		var after h264.SPS
		if !after.Parse(rbsp.AppendEscaped(nil, changed)) || !after.HasPicStruct() || after.Rate != before.Rate ||
			after.ID != before.ID {
			t.Fatalf("%x became %x, which says something else", raw, changed)
		}
		old := digits(raw)
		got := digits(changed)
		at := 0
		for old[at] == got[at] {
			at++
		}
		if put := strings.TrimSuffix(got[at:], old[at+1:]); put != "1" && put != "1000000010" {
			t.Errorf("%x became %x, with %s for bit %d", raw, changed, put, at)
		}
	})
}
