package timelist_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timelist"
)

const (
	extractHeader = "stream,frame,pts,value,unit,status,utc,timecode,tai\n"
	listedTime    = "2022-07-12T09:05:03.000700Z"
	listedCount   = "1657616732000618us"
)

// listReadings gives every frame's stamp, with a status only where it is not the default, and "-" for no time.
func listReadings(text string) (string, error) { return readingsWith(timelist.Options{}, text) }

func readingsWith(options timelist.Options, text string) (string, error) {
	options.Status = stamp.Locked
	list, err := timelist.Read(strings.NewReader(text), options)
	if err != nil {
		return "", err
	}
	var all []string
	for _, stream := range list.Streams() {
		c := list.Dense(stream)
		for i := int64(0); c.End(i) != nil; i++ {
			r, err := c.Read(timeline.Frame{Index: i})
			switch {
			case errors.Is(err, timeline.ErrNoTime):
				all = append(all, "-")
			case err != nil:
				return "", err
			case r.Stamp.Status != stamp.Locked:
				all = append(all, fmt.Sprint(r.Stamp, "/", r.Stamp.Status))
			case r.Beyond != 0:
				all = append(all, fmt.Sprint(r.Stamp, "+", r.Beyond))
			default:
				all = append(all, r.Stamp.String())
			}
		}
	}
	return strings.Join(all, " "), nil
}

var listsTaken = []struct{ name, text, want string }{
	{"extract", extractHeader + "0,0,0.0,1657616732000618,us,0xDF," + listedTime + ",,\n0,1,0.1,,,,,,\n1,,,,,,,,5\n",
		listedCount + "/0xDF -"},
	{"JSON Lines", `{"stream":0,"frame":0,"pts":null,"value":"18446744073709551615","unit":"ns","status":"0x00"}`,
		"18446744073709551615ns/0x00"},
	{"table", "frame  pts  value  unit  status\n0           7      us    0x9F\n1      0.1\n", "7us/0x9F -"},
	{"streams interleaved", "stream,frame,value\n2,0,3us\n1,0,1us\n2,1,4us\n1,1,2us\n", "1us 2us 3us 4us"},
	{"count wins", "value,unit,utc\n1657616732000618,us,2001-01-01T00:00:00Z\n5,us,\xFF\n", listedCount + " 5us"},
	{"time where the count is empty", "frame,value,utc\n0,," + listedTime, listedCount},
	{"erased count keeps its place", "value,unit\n,us\n5,us\n", "- 5us"},
	{"plain lines", "Cam\xE9ra 1\n20220712T110503,0007+0200\n# gap\n\n5NS\n", listedCount + " 5ns"},
	{"nanoseconds are kept", "2022-07-12T09:05:03.000700999Z", listedCount + "+999ns"},
	{"leap second", "2016-12-31T23:59:60Z", "1483228827999918us"},
	{"utc needs no zone", "UTC\n2022-07-12 09:05:03,0007\n20220712 090503.0007\n", listedCount + " " + listedCount},
	{"dates with one meaning", "utc\n2022/7/13 9:05:03\n13.07.2022 09:05:04\n7/13/2022 9:05:05 PM\n",
		"1657703131999918us 1657703132999918us 1657746333999918us"},
	{"number formats",
		"frame;value;unit;status\n0,00;1.657.616.732.000.618;µs;159\n1E+00;1,657616732000618E+15;US;9f\n",
		listedCount + "/0x9F " + listedCount + "/0x9F"},
	{"unit told by the time", "value,utc\n1657616732000618000," + listedTime, "1657616732000618000ns"},
	{"zero true on misp8", "value,unit,utc\n1657616732000700,us," + listedTime, "1657616732000700us"},
	{"zero true on posix", "value,unit,utc\n1657616703000700,us," + listedTime, "1657616703000700us"},
	{"zero beside an intact count", "value,unit\n1657616732000610,us\n1657616732033984,us\n",
		"1657616732000610us 1657616732033984us"},
	{"whole milliseconds", "value,unit\n1657616732040000,us\n", "1657616732040000us"},
	{"zero in text", "value,unit\n1657616732000610us,\n=\"1657616732000620\",us\n",
		"1657616732000610us 1657616732000620us"},
}

var listsRefused = []struct{ name, text, want string }{
	{"empty", "", "the list holds no times"},
	{"unknown header", "when\n", `line 1: "when" is neither a time nor a known header`},
	{"no header", "0,0,0.0,5,us\n", `line 1: "0,0,0.0,5,us" is not`},
	{"text among times", "5us\noops\n", `line 2: "oops" is not a real time`},
	{"spoilt first time", "2022-07-32T09:05:03Z\n5us\n", `line 1: "2022-07-32T09:05:03Z" is not a real time`},
	{"code page", "5\xB5s\n6us\n", `line 1: "5\xb5s" is not valid UTF-8`},
	{"now", "now\n", `line 1: "now" is not the time of one frame`},
	{"rows out of order", "frame,value\n0,1us\n2,2us\n1,3us\n", "line 4: frame 1 comes after frame 2"},
	{"repeated row", "frame,value\n0,1us\n0,1us\n", "line 3: frame 0 comes a second time"},
	{"count with no frame", "frame,value\n,1us\n", `line 2: frame "" is not a whole number`},
	{"stream named late", "{\"value\":\"1us\"}\n{\"stream\":1,\"value\":\"1us\"}",
		"line 2: stream 1 is named, but the first row names none"},
	{"no zone", "2022-07-12 09:05:03\n", `line 1: "2022-07-12 09:05:03" has no time zone`},
	{"ambiguous date", "utc\n12/07/2022 09:05:03\n", `line 2: "12/07/2022 09:05:03" has an ambiguous date`},
	{"short year", "utc\n22-07-13 09:05:03\n", "has an ambiguous date"},
	{"cut to seconds", "utc\n2022-07-12 09:05:03\n2022-07-12 09:05:03\n",
		`line 3: "2022-07-12 09:05:03" repeats the time on line 2`},
	{"cut to minutes", "utc\n2022-07-12 09:05\n", `line 2: "2022-07-12 09:05" has no seconds`},
	{"date cut off", "utc\n05:03.0\n", `line 2: "05:03.0" has no date`},
	{"before 1970", "1969-01-01T00:00:00Z", `line 1: "1969-01-01T00:00:00Z": `},
	{"bare count", "1657616732000618\n",
		"line 1: 1657616732000618 may be Unix time or MISP time; give --list-unit us, and --list-scale posix"},
	{"two units", "value,unit\n5us,ns\n", `line 2: 5us contradicts the unit "ns"`},
	{"wrong unit", "value,unit\n5,ms\n", `line 2: unit "ms" is neither us nor ns`},
	{"wrong status", "value,status\n5us,12\n", `line 2: status "12" is not a byte`},
	{"decimals or thousands", "value;unit\n40.000;us\n", `line 2: "40.000" may have decimals or thousands`},
	{"too large", "18446744073709551616ns", "fits in 64 bits"},
	{"exponent", "value,unit\n1.65762E+15,us\n", `line 2: "1.65762E+15" is a count that a spreadsheet has rounded`},
	{"exponent with comma", "1,65762E+15\n", `line 1: "1,65762E+15" is a count that a spreadsheet has rounded`},
	{"floating point", "value,unit\n1.657616732000617984e+18,ns\n", "has been rounded to floating point"},
	{"zero against misp", "value,unit,utc\n1657616732000610,us," + listedTime,
		"line 2: 1657616732000610 ends in zeros that contradict the time \"" + listedTime},
	{"zeros against posix", "value,unit,utc\n1657616703000700000,ns,2022-07-12T09:05:03.000700123Z",
		"line 2: 1657616703000700000 ends in zeros"},
	{"all zeros", "value,unit\n1657616732000620,us\n1657616732033980,us\n",
		"line 2: 1657616732000620 and every other count have only zeros past the 15th digit"},
	{"all zeros and a cut time", "value,unit,utc\n1657616732000620,us,2022-07-12 09:05:03.001\n",
		"only zeros past the 15th digit"},
}

func TestListTakes(t *testing.T) {
	for _, c := range listsTaken {
		t.Run(c.name, func(t *testing.T) {
			if got, err := listReadings(c.text); err != nil || got != c.want {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
		})
	}
}

func TestListRefuses(t *testing.T) {
	for _, c := range listsRefused {
		t.Run(c.name, func(t *testing.T) {
			if got, err := listReadings(c.text); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %q, %v; want an error with %q", got, err, c.want)
			}
		})
	}
}

func TestListAgainstVideo(t *testing.T) {
	const twoStreams = "stream,value\n3,1us\n1,1us\n1,2us\n"
	for _, c := range []struct {
		name, text string
		streams    []int
		stream     int
		frames     int64
		want       string
	}{
		{"as many", twoStreams, []int{1, 3}, 1, 2, "<nil>"},
		{"too few", twoStreams, []int{1, 3}, 3, 2, "line 2: too few rows: the list ends after 1,"},
		{"too many", twoStreams, []int{1, 3}, 1, 1,
			"line 4: too many rows: the list has 2, but the video ends after 1 frames"},
		{"other stream", twoStreams, []int{1, 3}, 0, 1, "the list has no rows for stream 0, only for [1 3]"},
		{"no stream column", "1us\n", []int{0}, 7, 1, "<nil>"},
	} {
		t.Run(c.name, func(t *testing.T) {
			list, err := timelist.Read(strings.NewReader(c.text), timelist.Options{Status: stamp.Unlocked})
			if err != nil {
				t.Fatal(err)
			}
			if got := list.Streams(); !slices.Equal(got, c.streams) {
				t.Errorf("streams %v; want %v", got, c.streams)
			}
			frames := list.Dense(c.stream)
			for i := int64(0); i < c.frames && err == nil; i++ {
				_, err = frames.Read(timeline.Frame{Index: i})
			}
			if err == nil {
				err = frames.End(c.frames)
			}
			if !strings.HasPrefix(fmt.Sprint(err), c.want) {
				t.Errorf("got %v; want %s", err, c.want)
			}
		})
	}
}

func FuzzReadList(f *testing.F) {
	for _, c := range append(listsTaken, listsRefused...) {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		got, err := listReadings(text)
		if err != nil && strings.Contains(err.Error(), "\n") {
			t.Errorf("the error is not one line: %q", err)
		}
		if err == nil && strings.Trim(got, "- ") == "" {
			t.Error("a list with no times was taken")
		}
	})
}
