package stamp_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/stamp"
)

// rates maps a text to its rate, or to nothing if it is refused.
var rates = map[string]string{
	"25": "25", "25.00": "25", "010": "10", "12.5": "25/2", "0.5": "1/2", "50/2": "25", "30000/1001": "30000/1001",
	"29.97": "30000/1001", "29.970": "30000/1001", "23.976": "24000/1001", "23.98": "24000/1001",
	"59.94": "60000/1001", "119.88": "120000/1001", "29.9": "299/10", "24.98": "1249/50", "83.92": "12000/143",
	"": "", "0": "", "0.0": "", "-25": "", "25/0": "", "0/1": "", "1e3": "", "0x19": "", "25fps": "",
	"9999999999/1": "",
}

func TestParseRate(t *testing.T) {
	for text, want := range rates {
		if got, err := stamp.ParseRate(text); (err != nil) != (want == "") || (err == nil && got.String() != want) {
			t.Errorf("%q: got %v, %v; want %q", text, got, err, want)
		}
	}
}

func FuzzParseRate(f *testing.F) {
	for text := range rates {
		f.Add(text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if rate, err := stamp.ParseRate(text); err == nil && (!rate.IsKnown() || rate.Reduced() != rate) {
			t.Errorf("%q gives %v, which is not a usable rate in lowest terms", text, rate)
		}
	})
}
