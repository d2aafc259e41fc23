package stamp_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// Dates in seconds since 1900.
const (
	in2028 = "4039286400" // 1 January
	in2029 = "4070908800"
)

// knownLeaps has the lines of the IERS's list, from 1972 to 2017.
var knownLeaps = func() string {
	list := "# A comment\n#$\t3960835200\n\n"
	for i, ntp := range []int64{
		2272060800, 2287785600, 2303683200, 2335219200, 2366755200, 2398291200, 2429913600, 2461449600, 2492985600,
		2524521600, 2571782400, 2603318400, 2634854400, 2698012800, 2776982400, 2840140800, 2871676800, 2918937600,
		2950473600, 2982009600, 3029443200, 3076704000, 3124137600, 3345062400, 3439756800, 3550089600, 3644697600,
		3692217600,
	} {
		list += fmt.Sprintf("%d\t%d\t# a date\n", ntp, 10+i)
	}
	return list
}()

var laterList = "#@\t" + in2029 + "\n" + knownLeaps

func readLeaps(t *testing.T, list string) *stamp.LeapTable {
	t.Helper()
	table, err := stamp.ReadLeaps(strings.NewReader(list))
	if err != nil {
		t.Fatal(err)
	}
	return table
}

func TestLeapsToCome(t *testing.T) {
	for line, want := range map[string]string{
		"":             "2027-12-31T23:59:59.500000Z 2028-01-01T00:00:00.500000Z",
		in2028 + " 38": "2027-12-31T23:59:59.500000Z 2027-12-31T23:59:60.500000Z",
		in2028 + " 36": "2028-01-01T00:00:00.500000Z 2028-01-01T00:00:01.500000Z",
	} {
		c := stamp.Converter{Leaps: readLeaps(t, "\uFEFF"+strings.ReplaceAll(laterList, "\n", "\r\n")+line)}
		at := instant(t, "2027-12-31T23:59:58.5Z")
		if got := fmt.Sprint(c.UTC(at.Add(time.Second)), c.UTC(at.Add(2*time.Second))); got != want {
			t.Errorf("with %q: got %s, want %s", line, got, want)
		}
	}
}

var refusedLists = map[string]string{
	"empty":             "",
	"a web page":        "<html>\n",
	"no expiry":         knownLeaps,
	"bad expiry":        "#@ soon\n" + knownLeaps,
	"no leaps":          "#@ " + in2029,
	"one missing":       strings.Replace(laterList, "3692217600", "#", 1),
	"one moved":         strings.Replace(laterList, "3692217600", "3723753600", 1),
	"two seconds":       laterList + in2028 + " 39",
	"out of order":      laterList + "3644697600 38",
	"not at midnight":   laterList + "4039286401 38",
	"after its expiry":  "#@ 2272060000\n" + in2028 + " 9000",
	"three in one line": laterList + in2028 + " 38 1",
}

func TestReadLeapsRefuses(t *testing.T) {
	for name, list := range refusedLists {
		if _, err := stamp.ReadLeaps(strings.NewReader(list)); err == nil {
			t.Errorf("%s: accepted", name)
		}
	}
}

func TestNewerWins(t *testing.T) {
	builtin := stamp.BuiltinLeaps()
	older := readLeaps(t, "#@ 3928521600\n"+knownLeaps)
	later := readLeaps(t, laterList)
	if builtin.Newer(older) != builtin || older.Newer(builtin) != builtin || builtin.Newer(later) != later {
		t.Error("the table that expires later did not win")
	}
	if got := later.Expiry().Format(time.RFC3339); got != "2029-01-01T00:00:00Z" {
		t.Errorf("the list expires at %s", got)
	}
	if got := stamp.SystemLeaps().Expiry(); got.Before(builtin.Expiry()) {
		t.Errorf("the system's table was taken although it expires at %s", got)
	}
}

func TestPastExpiry(t *testing.T) {
	for text, want := range map[string]int{"2027-06-27T23:59:59Z": 0, "2027-06-28T00:00:00Z": 2} {
		got := 0
		c := stamp.Converter{Leaps: stamp.BuiltinLeaps(), PastExpiry: func() { got++ }}
		at, err := c.Parse(text)
		c.UTC(at)
		if got != want || err != nil {
			t.Errorf("%s and back: %d notices, %v; want %d", text, got, err, want)
		}
	}
}

func FuzzReadLeaps(f *testing.F) {
	f.Add(laterList + in2028 + " 38")
	for _, list := range refusedLists {
		f.Add(list)
	}
	f.Fuzz(func(t *testing.T, list string) {
		if table, err := stamp.ReadLeaps(strings.NewReader(list)); err == nil {
			const want = "1972-01-01T00:00:00.000000Z"
			if got := (stamp.Converter{Leaps: table}).StampUTC(micro(63072001_999918)); got.String() != want {
				t.Errorf("the list moves %s to %s", want, got)
			}
		}
	})
}
