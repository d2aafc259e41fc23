package filename_test

import (
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/internal/source/filename"
)

const (
	local = "2023-11-14T23:13:20.000000 1s"
	utc   = "2023-11-14T23:13:20.000000Z 1s"
)

var names = []struct{ name, pattern, want string }{
	{"2020-01-01_10-00-00/CH01_20231114_231320.mp4", "", local},
	{"VID_20231114_231320_001.mp4", "", local},
	{"VID20231114231320.mp4", "", local},
	{"PXL_20231114_231320123.TS.mp4", "", "2023-11-14T23:13:20.123000Z 1ms"},
	{"DJI_20231114231320_0001_D.MP4", "", local},
	{"2023-11-14 23-13-20.mkv", "", local},
	{"cam 2023-11-14 23.13.20.mp4", "", local},
	{"Screen Recording 2023-11-14 at 11.13.20\u202fPM.mov", "", local},
	{"Screen Recording 2023-11-14 at 12.13.20 AM.mov", "", "2023-11-14T00:13:20.000000 1s"},
	{"Grabación de pantalla 2023-11-14 a las 11.13.20 p. m..mov", "", local},
	{"Enregistrement de l’écran 2023-11-14 a\u0300 23.13.20.mov", "", local},
	{"屏幕录制2023-11-14 下午11.13.20.mov", "", local},
	{"화면 기록 2023-11-14 오후 11.13.20.mov", "", local},
	{"Screencast from 2023-11-14 23:13:20.webm", "", local},
	{"ScreenRecording_11-14-2023 23-13-20_1.MP4", "", local},
	{"Front Door - 11-14-2023, 11.13.20pm.mp4", "", local},
	{"2023_1114_231320_001F.MP4", "", local},
	{"20231114231320_000123.MP4", "", local},
	{"20231114_231320_PF.mp4", "", local},
	{"NO20231114-231320-000123F.MP4", "", local},
	{"REC_2023_11_14_23_13_20_F.MP4", "", local},
	{"231114_231320_001_FH.MP4", "", local},
	{"2023-11-14_23-13-20-left_repeater.mp4", "", local},
	{"2023-11-14_23-13-20-250000.mp4", "", "2023-11-14T23:13:20.250000 1µs"},
	{"2023-11-14_23-13-20-0100.mp4", "", local},
	{"2023-11-14 23-13-20 +10.mp4", "", local},
	{"vlc-record-2023-11-14-23h13m20s-rtsp.mp4", "", local},
	{"14 Nov 2023 23.13.20.mp4", "", local},
	{"192.168.1.64_01_20231114231320123.mp4", "", "2023-11-14T23:13:20.123000 1ms"},
	{"NVR_ch1_main_20231114231320_20231115000000.dav", "", local},
	{"ch1_20231114_231320_20231114_235959_884213.mp4", "", local},
	{"RecM01_20231114_231320_231420_6732808_1A2B3C.mp4", "", local},
	{"20231114T231320Z.ts", "", utc},
	{"20231114T231320Z-1.ts", "", utc},
	{"20231114T231320.040Z.ts", "", "2023-11-14T23:13:20.040000Z 1ms"},
	{"GMT20231114-231320_Recording_1920x1080.mp4", "", utc},
	{"2023-11-15T00-13-20+0100.mp4", "", utc},
	{"2023-11-14T18:13:20-05:00.mp4", "", utc},
	{"2023-11-15 01.13.20 GMT+2.mp4", "", utc},
	{"Replay 2023-11-14 23-13-20.mkv", "", local + " doubted"},
	{"Game 2023.11.14 - 23.13.20.02.DVR.mp4", "", local + " doubted"},

	{"GX010042.MP4", "", "no date and time"},
	{"VID-20231114-WA0001.mp4", "", "no date and time"},
	{"2023-11-14_23-13-front.mp4", "", "no date and time"},
	{"20231114_251320.mp4", "", "no date and time"},
	{"1700003600.mp4", "", "no date and time"},
	{"19700101_000312_NF.mp4", "", "the clock was not set"},
	{"09.11.2023 23.13.20.mp4", "", "--date-order"},
	{"231114_231320.mp4", "", "--name-pattern"},
	{"20231114_231320_exported_20231114_235959.mp4", "", "ambiguous"},
	{"20231114231320_20231114221320.mp4", "", "ambiguous"},
	{"20231114231320_20231120231320.mp4", "", "ambiguous"},

	{"231114_231320.mp4", "%y%m%d_%H%M%S", local},
	{"a_20231120101010_b_20231114231320.mp4", "b_%Y%m%d%H%M%S", local},
	{"2023-11-14/23/door/13.20.mp4", "%F/%H/*/%M.%S", local},
	{"14Nov23 11.13.20 pm.mp4", "%-d%b%y %I.%M.%S %p", local},
	{"2023318-231320Z.ts", "%Y%j-%H%M%SZ.ts", utc},
	{"20231115001320+0100.ts", "%Y%m%d%H%M%S%z", utc},
	{"v_1700003600250_00.mp4", "%s%L", "2023-11-14T23:13:20.250000Z 1ms"},
	{"2023-11-14_23-13-front.mp4", "%F_%H-%M", "2023-11-14T23:13:00.000000 1m0s doubted"},
	{"20231114231320_20231114235959.mp4", "%Y%m%d%H%M%S", "ambiguous"},
	{"20231114231320.mp4", "%y%m%d%H%M%S", "does not match"},
	{"20231314231320.mp4", "%Y%m%d%H%M%S", "not a real date"},
	{"a.mp4", "%H%M%S", "it needs a year"},
	{"a.mp4", "%F %I%M", "needs %p"},
	{"a.mp4", "%F %T %Q", "is none of"},
	{"a.mp4", "%F %T-%T", "comes twice"},
	{strings.Repeat("1", 5000), "", "limit"},
}

func describe(name, patternText string, dates dateorder.Reader) (_ string, err error) {
	var pattern *filename.Pattern
	if patternText != "" {
		if pattern, err = filename.ParsePattern(patternText); err != nil {
			return "", err
		}
	}
	start, err := filename.Read(name, pattern, dates)
	text := start.Time.String()
	if start.IsLocal {
		text = strings.TrimSuffix(text, "Z")
	}
	text += " " + start.Resolution.String()
	if start.Doubt != "" {
		text += " doubted"
	}
	return text, err
}

func TestRead(t *testing.T) {
	for _, c := range names {
		got, err := describe(c.name, c.pattern, dateorder.Reader{})
		if (err == nil && got != c.want) || (err != nil && !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%.80s, %s: got %s, %v; want %s", c.name, c.pattern, got, err, c.want)
		}
	}
}

func TestOrderOfTheDate(t *testing.T) {
	const want = "2023-11-09T23:13:20.000000 1s"
	created := dateorder.Reader{Near: time.Date(2023, 11, 9, 22, 13, 20, 0, time.UTC)}
	for name, dates := range map[string]dateorder.Reader{
		"09.11.2023 23.13.20.mp4": {Order: dateorder.DayFirst},
		"11092023_231320.mp4":     {Order: dateorder.MonthFirst},
		"09-11-23_23-13-20.mp4":   {Order: dateorder.DayFirst},
		"11-09-2023 23-13-20.mp4": created,
		"231109_231320.mp4":       created,
	} {
		if got, err := describe(name, "", dates); err != nil || got != want {
			t.Errorf("%s: got %s, %v", name, got, err)
		}
	}
}

func FuzzRead(f *testing.F) {
	for _, c := range names {
		f.Add(c.name, c.pattern)
	}
	f.Fuzz(func(t *testing.T, name, pattern string) {
		got, err := describe(name, pattern, dateorder.Reader{})
		if err != nil && strings.Contains(err.Error(), "\n") {
			t.Errorf("the error is not one line: %q", err)
		}
		if err == nil && (got < "1989" || got > "2201") {
			t.Errorf("it is taken for %s", got)
		}
	})
}
