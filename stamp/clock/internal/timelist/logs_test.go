package timelist_test

import (
	"strings"
	"testing"
	"time"
	_ "time/tzdata"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timelist"
)

// Each log has 2022-07-12T09:05:03.04Z and 40 ms later, which is GPS week 2218 and 205521.04 s.
const logCounts = "1657616732039918us 1657616732079918us"

type logCase struct {
	name, text string
	options    timelist.Options
	refusal    string
}

func logCases(tb testing.TB) []logCase {
	tb.Helper()
	berlin, err := time.LoadLocation("Europe/Berlin")
	if err != nil {
		tb.Fatal(err)
	}
	first, _ := stamp.Converter{}.Parse("2022-07-12T09:05:03.04Z")
	var plain timelist.Options
	fromZero := timelist.Options{Start: &first}
	const a, b, local = "2022-07-12T09:05:03.04Z", "2022-07-12T09:05:03.08Z", "2022-07-12 11:05:03.040"
	return []logCase{
		{"frames from 1", "Frame,Timestamp\n1," + a + "\n2," + b, plain, ""},
		{"a camera's own counter", "Frame ID;Timestamp (UTC)\n218;2022-07-12 09:05:03,04\n219;2022-07-12 09:05:03,08",
			plain, ""},
		{"another counter beside our column", "frame_id,utc\n7," + a + "\n9," + b, plain, ""},
		{"row of units",
			"Trigger log\nFrame,Timestamp,Exposure\n#,UTC,ms\n0,2022-07-12 09:05:03.04,2\n1,2022-07-12 09:05:03.08,2",
			plain, ""},
		{"unit in the row of units", "Unix time,Gain\n[ms],dB\n1657616703040,1\n1657616703080,1", plain, ""},
		{"ST 0601's name", "Precision Time Stamp,Platform Heading\n1657616732039918,1\n1657616732079918,2", plain, ""},
		{"exposure time is no time", "Exposure Time (ms),Capture Time\n2," + a + "\n2," + b, plain, ""},
		{"date and time", "Date,Time\n2022-07-12,11:05:03.040\n2022-07-12,11:05:03.080", timelist.Options{Zone: berlin},
			""},
		{"UTC date and time", "UTC Date\tUTC Time\n2022/07/12\t09:05:03.040\n2022/07/12\t09:05:03.080",
			timelist.Options{Zone: berlin}, ""},
		{"status in words", "utc,status\n" + a + ",OK\n" + b + ",late", plain, ""},
		{"status as a code", "utc,status\n" + a + ",0\n" + b + ",1", plain, ""},
		{"Unix seconds", "frame,utc\n0,1657616703.04\n1,1657616703.080", plain, ""},
		{"Unix milliseconds", "1657616703040\n1657616703080", plain, ""},
		{"Unix microseconds", "1657616703040000\n1657616703080000", timelist.Options{Scale: timelist.POSIXScale}, ""},
		{"Unix microseconds by name", "timestamp_unix_us\n1657616703040000\n1657616703080000", plain, ""},
		{"Unix microseconds with their unit", "1657616703040000us\n1657616703080000us",
			timelist.Options{Scale: timelist.POSIXScale}, ""},
		{"MISP microseconds", "1657616732039918\n1657616732079918",
			timelist.Options{Unit: time.Microsecond, Scale: timelist.MISPScale}, ""},
		{"GPS week and seconds", "GPS Week,GPS Seconds\n2218,205521.04\n2218,205521.08", plain, ""},
		{"GPS week and milliseconds", "week,iTOW\n2218,205521040\n2218,205521080", plain, ""},
		{"GPS seconds", "gps_time\n1341651921.04\n1341651921.08", plain, ""},
		{"GPS time of day", "GPS time\n2022-07-12 09:05:21.04\n2022-07-12 09:05:21.08",
			timelist.Options{Scale: timelist.GPSScale}, ""},
		{"named column", "n,when,time\n0," + a + ",5\n1," + b + ",6", timelist.Options{Column: "When"}, ""},
		{"mkvextract", "# timestamp format v2\n0\n40\n80\n", fromZero, ""},
		{"rpicam", "# timecode format v2\n0.000\n40.000\n", fromZero, ""},
		{"ffprobe", "1.400000,\n1.440000\n", fromZero, ""},
		{"ffprobe with sections", "frame,-0.040000\nframe,0.000000\n", fromZero, ""},
		{"from zero with a header", "frame,time (ms)\n0,0\n1,40", fromZero, ""},

		{"microseconds of no scale", "Timestamp (us)\n1657616703040701", plain, "--list-scale"},
		{"a unit is not enough", "1657616703040701", timelist.Options{Unit: time.Microsecond}, "--list-scale"},
		{"wrong unit", "1657616703040", timelist.Options{Unit: time.Second, Scale: timelist.POSIXScale}, "--list-unit"},
		{"from zero with no start", "# timestamp format v2\n0\n40\n", plain, "--start"},
		{"from zero with no unit", "0\n40\n", fromZero, "--list-unit"},
		{"dates and a start", a, fromZero, "--start goes only with times from zero"},
		{"no zone", "time\n" + local, plain, "--zone"},
		{"twice in autumn", "time\n2022-10-30 02:30:00", timelist.Options{Zone: berlin}, "ambiguous in Europe/Berlin"},
		{"never in spring", "time\n2022-03-27 02:30:00", timelist.Options{Zone: berlin}, "does not exist"},
		{"two times", "Trigger time,Camera time\n" + a + "," + b, plain, "--list-column"},
		{"unknown columns", "n,when\n0," + a, plain, "--list-column"},
		{"no such column", "utc\n" + a, timelist.Options{Column: "when"}, `no column is named "when"`},
		{"GPS or UTC", "GPS time\n2022-07-12 09:05:21.04", plain, "--list-scale"},
		{"week rolled over", "week,tow\n170,205521.04", plain, "rolled over"},
		{"status partly ours", "utc,status\n" + a + ",0x9F\n" + b + ",0x9G", plain, "line 3: status"},
		{"seconds cut off", "utc\n1657616703\n1657616703", plain, "repeats the time"},
		{"two columns and no header", "0,1657616703040\n1,1657616703080", fromZero, "put a header"},
		{"seconds of no week", "gps_time\n205521.04", plain, "week"},
		{"another program's value", "timestamp,value\n" + a + ",1", plain, `--list-column "timestamp"`},
		{"ffprobe's default", "[FRAME]\npts_time=0.000000\n[/FRAME]", fromZero, "-of csv=p=0"},
		{"subtitles", "1\n00:00:00,000 --> 00:00:00,040\n" + local, plain, "--from-camera"},
	}
}

func TestLogsAsPeopleHaveThem(t *testing.T) {
	for _, c := range logCases(t) {
		t.Run(c.name, func(t *testing.T) {
			got, err := readingsWith(c.options, c.text)
			if c.refusal == "" && got != logCounts {
				t.Errorf("got %q, %v; want %q", got, err, logCounts)
			} else if c.refusal != "" && (err == nil || !strings.Contains(err.Error(), c.refusal)) {
				t.Errorf("got %q, %v; want an error with %q", got, err, c.refusal)
			}
		})
	}
}

func TestAGuessGetsAWarning(t *testing.T) {
	for text, warnings := range map[string]int{
		"1657616703.04": 1, "unix\n1657616703.04": 0,
		"utc,status\n" + listedTime + ",31": 1, "utc,value,unit\n" + listedTime + ",5000,us": 1,
		"utc,value,unit\n2022-07-12T09:05:03.0007Z,1657616732000618,us": 0,
		"utc,value,unit\n2022-07-12T10:05:03.0007Z,1657616732000618,us": 1,
	} {
		if list, err := timelist.Read(strings.NewReader(text), timelist.Options{Status: stamp.Locked}); err != nil ||
			len(list.Warnings()) != warnings {
			t.Errorf("%q: got %v, %v", text, list, err)
		}
	}
}

func FuzzReadLog(f *testing.F) {
	all := logCases(f)
	for i, c := range all {
		f.Add(c.text, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, options uint8) {
		_, err := timelist.Read(strings.NewReader(text), all[int(options)%len(all)].options)
		if err != nil && strings.Contains(err.Error(), "\n") {
			t.Errorf("the error is not one line: %q", err)
		}
	})
}
