package camera

import (
	"strings"
	"testing"
)

const freeGPSHead = "\x00\x00\x40\x00freeGPS \xf0\x03\x00\x00"

// viofoInSeptember is a time of day, a year and a month.
const viofoInSeptember = "\x05\x00\x00\x00\x2f\x00\x00\x00\x03\x00\x00\x00\x13\x00\x00\x00\x09\x00\x00\x00"

var freeGPSCases = []struct {
	block string
	state gpsState
}{
	{"$GNRMC,132230.000,A,4721.35197,N,00830.80859,E,22.519,199.88,141222,,,A*75", withFix},
	{"$GPRMC,000125,V,,,,,000.0,,280908,002.1,N*71", withoutFix},
	{"$GPRMC,,V,,,,,,,,,,N*53", withoutFix},
	{viofoInSeptember + "\x1b\x00\x00\x00ANW", withFix},
	// September has no 31st.
	{viofoInSeptember + "\x1f\x00\x00\x00ANW", unknownLayout},
	{strings.Repeat("\x00", 200), unknownLayout},
}

func TestFreeGPSTellsAFix(t *testing.T) {
	for _, c := range freeGPSCases {
		if got := readFreeGPS([]byte(freeGPSHead + c.block)); got.state != c.state {
			t.Errorf("%q: got %+v", c.block, got)
		}
	}
}

func FuzzFreeGPS(f *testing.F) {
	for _, c := range freeGPSCases {
		f.Add([]byte(freeGPSHead + c.block))
	}
	f.Fuzz(func(t *testing.T, block []byte) {
		if got := readFreeGPS(block); (got.state == withFix) != (got.resolution > 0) {
			t.Errorf("got %+v", got)
		}
	})
}
