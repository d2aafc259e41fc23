package timelist_test

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timelist"
)

// recorderCase is a log of 2023-11-09T22:13:20.083Z and 40 ms later, unless it wants other counts.
type recorderCase struct {
	name, text             string
	options                timelist.Options
	want, warning, refusal string
}

const (
	recorderCounts = "1699568000083000us 1699568000123000us"
	nanoRows       = "\n1699568000,83000000\n1699568000,123000000"
	microRows      = "\n1699568000,83000\n1699568000,123000"
	lateFirstRows  = "\n1699568000.168,1699568000.083\n1699568000.208,1699568000.123"
	lateSecondRows = "\n1699568000.083,1699568000.168\n1699568000.123,1699568000.208"
	dayFirstRows   = "utc\n09.11.2023 22:13:20.083\n09.11.2023 22:13:20.123"
)

var (
	unixTime     = timelist.Options{Scale: timelist.POSIXScale}
	firstFrame   = time.Date(2023, 11, 9, 22, 13, 20, 83e6, time.UTC)
	firstTime, _ = stamp.Converter{}.Resolve(stamp.FromTime(firstFrame))
	fromFirst    = timelist.Options{Start: &firstTime}
)

var recorderCases = []recorderCase{
	{name: "ROS 2", text: "sec,nanosec" + nanoRows},
	{name: "ROS 1", text: "field.header.stamp.secs,field.header.stamp.nsecs" + nanoRows},
	{name: "protobuf", text: "Seconds,Nanos" + nanoRows},
	{name: "timespec", text: "# tv_sec,tv_nsec" + nanoRows},
	{name: "timeval", text: "buf.timestamp.tv_sec,buf.timestamp.tv_usec" + microRows},
	{name: "units in brackets", text: "Time (s),Time (µs)" + microRows},
	{name: "camel case", text: "stampSec,stampNsec" + nanoRows},
	{name: "unit first", text: "sec_grab,usec_grab" + microRows},
	{name: "fraction first", text: "frame;msec;sec\n0;83;1699568000\n1;123;1699568000"},
	{name: "floating point", text: "sec,nsec\n1699568000.0,8.3e+07\n1.699568e+09,123000000.0"},
	{name: "thousands", text: "sec;nsec\n1.699.568.000;83.000.000\n1.699.568.000;123.000.000"},
	{name: "thousands or decimals", text: "sec;usec\n1699568000;83.000", refusal: "not a plain number"},
	{name: "fraction lost", text: "stamp.sec,stamp.nsec\n1699568000,", refusal: "not a plain number"},
	{name: "row of units", text: "sec,nanosec\ns,ns" + nanoRows},
	{name: "row of no units", text: "sec,nanosec\n-,-" + nanoRows},
	{name: "nested JSON", text: `{"header":{"stamp":{"sec":1699568000,"nanosec":83000000}}}` + "\n" +
		`{"header":{"stamp":{"sec":1699568000,"nanosec":123000000}}}`},
	{name: "since boot", text: "tv_sec,tv_usec\n512,980000\n513,20000", options: fromFirst},
	{name: "chosen by the common part", text: "time,a.sec,a.nsec\n5,1699568000,83000000\n6,1699568000,123000000",
		options: timelist.Options{Column: "a"}},
	{name: "milliseconds beside a date", text: "utc,ms\n2023-11-09 22:13:20,83\n2023-11-09 22:13:20,123",
		warning: `"ms" is taken for the part of a second`},
	{name: "milliseconds of something else", text: "utc,ms\n1699568000.083,7\n1699568000.123,7", options: unixTime},
	{name: "one time in two units",
		text: "time_s,time_ms\n1699568000,1699568000083\n1699568000,1699568000123", refusal: "both hold times"},
	{name: "over a second", text: "sec,usec" + nanoRows, refusal: "less than a second"},
	{name: "half a pair", text: "sec,nanosec" + nanoRows + "\n1699568000,", refusal: "line 4: nanosec"},
	{name: "fraction with no unit", text: "timestamp,fraction" + nanoRows, refusal: "add its unit"},
	{name: "no header", text: nanoRows, options: unixTime, refusal: "two columns"},
	{name: "no header, and no zeros", text: "1699568000,83000001\n1699568000,123000001", refusal: "two columns"},
	{name: "unknown header", text: "a,b\n1699568000,83000000\n1699568001,83000000", refusal: "two columns"},
	{name: "either", text: "1699568000,83000000", options: unixTime, want: "1699568000830000us",
		warning: "decimal comma"},
	{name: "decimal comma", text: "Camera 1, front\n1699568000,083\n1699568000,123", options: unixTime},

	{name: "rostopic", options: unixTime, warning: `"field.header.stamp", and not "%time"`,
		text: "%time,field.header.seq,field.header.stamp\n" +
			"1699568000168000000,0,1699568000083000000\n1699568000208000000,1,1699568000123000000"},
	{name: "bagpy", warning: `"header.stamp.secs", and not "time"`,
		text: "Time,header.seq,header.stamp.secs,header.stamp.nsecs\n" +
			"1699568000.168,0,1699568000,83000000\n1699568000.208,1,1699568000,123000000"},
	{name: "stamp never set", options: unixTime, warning: `"time", and not "header.stamp.secs"`,
		text: "Time,header.stamp.secs,header.stamp.nsecs\n1699568000.083,0,0\n1699568000.123,0,0"},
	{name: "capture", text: "timestamp,capture_time" + lateFirstRows, options: unixTime, warning: "--list-column"},
	{name: "capture in whole seconds", options: unixTime, warning: `"time", and not "capture_time"`,
		text: "time,capture_time\n1699568000.083,1699567999\n1699568000.123,1699567999"},
	{name: "arrival", text: "recv_ts,camera_ts" + lateFirstRows, options: unixTime, warning: "--list-column"},
	{name: "unknown words", text: "time,mid_exposure_epoch" + lateFirstRows, options: unixTime, warning: "and not"},
	{name: "plain words", text: "image_time,trigger_time" + lateFirstRows, options: unixTime, warning: "and not"},
	{name: "unknown name", text: "time,other" + lateSecondRows, options: unixTime, warning: `and not "other"`},
	{name: "chosen", text: "time,capture_time" + lateSecondRows,
		options: timelist.Options{Column: "time", Scale: timelist.POSIXScale}},
	{name: "only arrival", text: "receive_time\n1699568000.083\n1699568000.123", options: unixTime, warning: "arrived"},
	{name: "one time twice", text: "utc,local time,unix,serial\n" +
		"2023-11-09 22:13:20.083,2023-11-09 23:13:20,1699568000083,1234567890\n" +
		"2023-11-09 22:13:20.123,2023-11-09 23:13:20,1699568000123,1234567890"},

	{name: "exponent", text: "1.699568000083e+09\n1.699568000123E9", options: unixTime},
	{name: "exponent, on a round number", text: "unix\n1.7e+09\n1.70000000004e+09",
		want: "1700000000000000us 1700000000040000us"},
	{name: "NumPy", text: "1.699568000082999945e+09\n1.699568000122999907e+09", options: unixTime},
	{name: "nanoseconds with an exponent", text: "unix\n1.699568000083000001e+09", want: "1699568000083000us+1ns"},
	{name: "exponent below zero", text: "0e+00\n4e-02",
		options: timelist.Options{Start: &firstTime, Unit: time.Second}},
	{name: "rounded away", text: "unix\n1.70E+09\n1.70E+09", refusal: "a spreadsheet has rounded"},
	{name: "rounded away in a pair", text: "sec,nsec\n1.7E+09,5\n1.7E+09,40000005", refusal: "has rounded"},
	{name: "rounded to tenths", text: "unix\n1.6995680001E+09\n1.6995680001E+09", refusal: "repeats the time"},
	{name: "rounded to a width", text: "unix\n1.69956800007E+12\n1.69956800010E+12", refusal: "has rounded"},
	{name: "perhaps rounded", text: "unix\n1.69956800008E+12", want: "1699568000080000us", warning: "10ms"},

	{name: "order given", text: dayFirstRows, options: timelist.Options{DateOrder: dateorder.DayFirst}},
	{name: "order by the creation time", text: dayFirstRows, options: timelist.Options{Near: firstFrame}},
	{name: "order open", text: dayFirstRows, refusal: "--date-order"},

	{name: "a counter that wraps", text: "FrameID,unix\n65535,1699568000.083\n0,1699568000.123"},
	{name: "a counter of 64 bits", text: "FrameID,unix\n9000000000,1699568000.083\n9000000001,1699568000.123"},
	{name: "a counter and a clock that began earlier", text: "FrameID,time_ms\n7312,500000\n7313,500040",
		options: fromFirst},
}

func TestLogsOfRecorders(t *testing.T) {
	for _, c := range recorderCases {
		t.Run(c.name, func(t *testing.T) {
			c.options.Converter.Scale = stamp.POSIX
			got, err := readingsWith(c.options, c.text)
			if c.refusal != "" {
				if err == nil || !strings.Contains(err.Error(), c.refusal) {
					t.Errorf("got %q, %v; want an error with %q", got, err, c.refusal)
				}
				return
			}
			if c.want == "" {
				c.want = recorderCounts
			}
			if got != c.want {
				t.Fatalf("got %q, %v; want %q", got, err, c.want)
			}
			list, _ := timelist.Read(strings.NewReader(c.text), c.options)
			warned := strings.Join(list.Warnings(), "\n")
			if !strings.Contains(warned, c.warning) || (c.warning == "" && warned != "") {
				t.Errorf("the warnings are %q; want %q", warned, c.warning)
			}
		})
	}
}

// The rows are for the numbers first, first+1, first+2 and first+5.
func TestCounterWithGaps(t *testing.T) {
	const unknown = -1
	for _, c := range []struct {
		column        string
		first, frames int64
		lastRowIsFor  int64
	}{
		{"FrameID", 7312, 4, 3}, {"FrameID", 0, 4, 3}, {"frame", 7312, 4, 3}, {"FrameID", 7312, unknown, 3},
		{"FrameID", 7312, 6, 5}, // the recorder has filled the gap
		{"FrameID", 0, 6, 5}, {"FrameID", 0, unknown, 5}, {"FrameID", 20, 100, 25}, {"frame", 20, unknown, 25},
	} {
		text := c.column + ",unix\n"
		for _, n := range []int64{0, 1, 2, 5} {
			text += fmt.Sprintf("%d,1699568000.%03d\n", c.first+n, 40*n)
		}
		list, err := timelist.Read(strings.NewReader(text), timelist.Options{})
		if err != nil {
			t.Fatal(err)
		}
		list.SettleGaps(0, func(most int64) (int64, bool) { return min(c.frames, most), c.frames != unknown })
		if line := list.Line(0, c.lastRowIsFor); line != 5 || list.IsSparse(0) != (c.lastRowIsFor != 3) {
			t.Errorf("%+v: that frame has line %d, and sparse is %t", c, line, list.IsSparse(0))
		}
	}
}

func FuzzReadRecorderLog(f *testing.F) {
	for i, c := range recorderCases {
		f.Add(c.text, uint8(i))
	}
	f.Fuzz(func(t *testing.T, text string, options uint8) {
		got, err := readingsWith(recorderCases[int(options)%len(recorderCases)].options, text)
		if err != nil && strings.Contains(err.Error(), "\n") {
			t.Errorf("the error is not one line: %q", err)
		}
		if err == nil && strings.Trim(got, "- ") == "" {
			t.Error("a list with no times was taken")
		}
	})
}
