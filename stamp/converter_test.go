package stamp_test

import (
	"math"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
	"pgregory.net/rapid"
)

// on returns a converter that does not depend on the system's leap second list.
func on(scale stamp.Scale) stamp.Converter {
	return stamp.Converter{Scale: scale, Leaps: stamp.BuiltinLeaps()}
}

func instant(t *testing.T, text string) stamp.Instant {
	t.Helper()
	at, err := on(stamp.MISP).Parse(text)
	if err != nil {
		t.Fatal(err)
	}
	return at
}

func TestScales(t *testing.T) {
	for _, c := range []struct {
		utc         string
		misp, posix uint64
	}{
		{"1970-01-01T00:00:00.000000Z", 0, 0},
		// TAI − UTC grew by 0.002592 s a day.
		{"1970-01-02T00:00:00.000000Z", 86400_002592, 86400e6},
		{"1971-01-01T00:00:00.000000Z", 31536000_946080, 31536000e6},
		// From 9.892242 s it stepped to 10 s.
		{"1972-01-01T00:00:00.000000Z", 63072001_999918, 63072000e6},
		{"1972-06-30T23:59:60.000000Z", 78796801_999918, 78796799e6},
		{"1980-01-06T00:00:00.000000Z", 315964810_999918, 315964800e6},
		{"1999-01-01T00:00:00.000000Z", 915148823_999918, 915148800e6},
		{"2016-12-31T23:59:59.000000Z", 1483228826999918, 1483228799e6},
		{"2016-12-31T23:59:60.000000Z", 1483228827999918, 1483228799e6},
		{"2016-12-31T23:59:60.999999Z", 1483228828999917, 1483228799_999999},
		{"2017-01-01T00:00:00.000000Z", 1483228828999918, 1483228800e6},
		{"2022-07-12T09:05:03.000700Z", 1657616732000618, 1657616703_000700},
	} {
		for scale, count := range map[stamp.Scale]uint64{stamp.MISP: c.misp, stamp.MISP8: c.misp + 82,
			stamp.POSIX: c.posix} {
			if got, err := on(scale).Sample(instant(t, c.utc), stamp.Micro); got != micro(count) || err != nil {
				t.Errorf("%s on %v: got %v, %v; want %d", c.utc, scale, got, err, count)
			}
			want := c.utc
			if scale == stamp.POSIX {
				want = strings.Replace(want, ":60.", ":59.", 1)
			}
			if got := on(scale).StampUTC(micro(count)).String(); got != want {
				t.Errorf("%d on %v: got %s, want %s", count, scale, got, want)
			}
		}
	}
}

func TestStepOf1972(t *testing.T) {
	newYear := instant(t, "1972-01-01T00:00:00Z")
	// The step was 0.107758 s.
	for before, want := range map[time.Duration]string{
		500:         "1971-12-31T23:59:60.107757Z",
		107_757_500: "1971-12-31T23:59:60.000000Z",
		107_758_500: "1971-12-31T23:59:59.999999Z",
	} {
		if got := on(stamp.MISP).UTC(newYear.Add(-before)).Append(nil, stamp.Micro); string(got) != want {
			t.Errorf("%v before: got %s, want %s", before, got, want)
		}
	}
}

func TestSampleTruncates(t *testing.T) {
	at := instant(t, "2022-07-12T09:05:03.000700999Z")
	for _, want := range []stamp.Stamp{micro(1657616732000618), nano(1657616732000618999)} {
		if got, err := on(stamp.MISP).Sample(at, want.Unit); got != want || err != nil {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	for _, outside := range []stamp.Instant{stamp.Instant{}.Add(-1), instant(t, "2600-01-01T00:00:00Z")} {
		if got, err := on(stamp.MISP).Sample(outside, stamp.Nano); !errors.Is(err, stamp.ErrRange) {
			t.Errorf("got %v, %v; want ErrRange", got, err)
		}
	}
}

func TestCountsSurviveAnInstant(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		c := on(rapid.SampledFrom([]stamp.Scale{stamp.MISP, stamp.MISP8, stamp.POSIX}).Draw(t, "scale"))
		want := rapid.SampledFrom([]func(uint64) stamp.Stamp{micro, nano}).Draw(t,
			"unit")(rapid.Uint64().Draw(t, "count"))
		if got, err := c.Sample(c.Instant(want), want.Unit); got != want || err != nil {
			t.Fatalf("got %v, %v; want %v", got, err, want)
		}
	})
}

func TestUTCSurvivesAroundLeaps(t *testing.T) {
	c := on(stamp.MISP)
	rapid.Check(t, func(t *rapid.T) {
		date := time.Date(rapid.IntRange(1972, 2020).Draw(t, "year"),
			time.Month(1+6*rapid.IntRange(0, 1).Draw(t, "half")), 1, 0, 0, 0, 0, time.UTC)
		midnight, err := c.Resolve(stamp.FromTime(date))
		if err != nil {
			t.Fatal(err)
		}
		want := midnight.Add(time.Duration(rapid.Int64Range(-2000, 2000).Draw(t, "ms")) * time.Millisecond)
		// Before 1972 a nanosecond of UTC was a little longer than one of TAI.
		if got, err := c.Parse(c.UTC(want).String()); err != nil ||
			(got != want && (date.Year() > 1972 || want.Sub(got) != 1)) {
			t.Fatalf("%s is off by %v, %v", c.UTC(want), got.Sub(want), err)
		}
	})
}

var timeTexts = map[string]uint64{
	"2022-07-12T09:05:03.0007Z":          1657616732000618000,
	"2022-07-12 09:05:03,0007z":          1657616732000618000,
	"20220712T090503.0007Z":              1657616732000618000,
	"2022-07-12T11:05:03.0007+02:00":     1657616732000618000,
	"20220711T233503.0007-0930":          1657616732000618000,
	"2022-07-12T09:05:03.0007000019999Z": 1657616732000618001,
	"2017-01-01T05:29:60.5+05:30":        1483228828499918000,
	"1969-12-31T23:00:00-01":             0,
	"1657616732000618us":                 1657616732000618000,
	"18446744073709551615ns":             math.MaxUint64,
}

var refusedTimes = map[string]string{
	"":                          "not a time",
	"2022-07-12":                "not a time",
	"2022-07-12T09:05:03":       "no time zone",
	"2022-02-29T00:00:00Z":      "not a real date",
	"2022-13-01T00:00:00Z":      "not a real date",
	"2022-07-12T24:00:00Z":      "not a real date",
	"2022-07-12T09:60:00Z":      "not a real date",
	"2016-12-31T23:59:61Z":      "not a real date",
	"2022-07-12T09:05:03+24:00": "not a real date",
	"2021-12-31T23:59:60Z":      "no such second",
	"2016-12-31T23:58:60Z":      "no such second",
	"2016-12-31T23:59:60+01:00": "no such second",
	"1971-12-31T23:59:60.108Z":  "no such second",
	"1969-12-31T23:59:59Z":      "outside the range",
	"1657616732000618":          "no unit",
	"1657616732000ms":           "no unit",
	"-1us":                      "not a whole count",
	"1.5us":                     "not a whole count",
	"18446744073709551616ns":    "not a whole count",
}

func TestParse(t *testing.T) {
	for text, want := range timeTexts {
		if got, err := on(stamp.MISP).Sample(instant(t, text), stamp.Nano); got.Count != want || err != nil {
			t.Errorf("%s: got %v, %v; want %d", text, got, err, want)
		}
	}
	for text, want := range refusedTimes {
		if _, err := on(stamp.MISP).Parse(text); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q: got %v, want %q", text, err, want)
		}
	}
	if got, err := on(stamp.POSIX).Parse("1657616703000700us"); got != instant(t, "1657616732000618us") || err != nil {
		t.Errorf("a count is not read on the converter's scale: %v, %v", got, err)
	}
}

func FuzzParse(f *testing.F) {
	for text := range timeTexts {
		f.Add(text)
	}
	for text := range refusedTimes {
		f.Add(text)
	}
	c := on(stamp.MISP)
	f.Fuzz(func(t *testing.T, text string) {
		at, err := c.Parse(text)
		if u := c.UTC(at); err == nil && u.Time().Year() <= 9999 {
			if again, err := c.Parse(u.String()); err != nil || c.UTC(again) != u {
				t.Errorf("%q prints as %s, which reads as %s, %v", text, u, c.UTC(again), err)
			}
		}
	})
}
