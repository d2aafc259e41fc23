package exiftool

import (
	"fmt"
	"strings"
	"testing"
)

const gps = `"QuickTime:Track2:Doc1:GPSDateTime": "2023:11:14 22:13:20.5Z"`

var outputCases = map[string]struct{ values, want string }{
	"a Z proves nothing": {gps, "22:13:20.5 local"},
	"a place":            {gps + `, "QuickTime:Track2:Doc1:SampleTime": 1.5`, "22:13:20.5 local at 1.5s"},
	"CAMM":               {gps + `, "QuickTime:Track2:Main:MetaFormat": "camm"`, "22:13:20.5"},
	"no fix":             {gps + `, "QuickTime:Track2:Doc1:GPSMeasureMode": 0`, ""},
	"made up":            {gps + `, "ExifTool:Main:Warning": "[minor] Approximating GPSDateTime as CreateDate"`, ""},
	"a log of NMEA": {
		`"QuickTime:Doc1:GPSDateTime": "2023:11:14 22:13:20Z", "QuickTime:Main:GPSLog": "[1]$GPRMC,221320"`, "22:13:20",
	},
	"a zone":          {`"H264:Main:DateTimeOriginal": "2023:11:14 23:13:20+01:00 DST"`, "22:13:20"},
	"a creation date": {`"RIFF:Main:DateTimeOriginal": "2023:11:14 22:13:20"`, ""},
	"KLV":             {`"MISB:Doc1:GPSDateTime": "2023:11:14 22:13:20Z"`, ""},
	"no date":         {`"Parrot:Doc1:TimeStamp": 12.5, "QuickTime:Doc2:DateTime": "0000:00:00 00:00:00"`, ""},
	"in order": {
		`"A:Doc10:DateTime": "2023:11:14 22:13:21", "A:Doc9:Copy1:DateTime": "2023:11:14 22:13:20"`,
		"22:13:20 local, 22:13:21 local",
	},
}

func describe(r Record) string {
	text := r.Time.UTC().Format("15:04:05.999")
	if r.IsLocal {
		text += " local"
	}
	if r.HasPlace {
		text += fmt.Sprint(" at ", r.Place)
	}
	return text
}

func TestParse(t *testing.T) {
	for name, c := range outputCases {
		records, err := parse(strings.NewReader("[{" + c.values + "}]"))
		var all []string
		for _, r := range records {
			all = append(all, describe(r))
		}
		if got := strings.Join(all, ", "); got != c.want || err != nil {
			t.Errorf("%s: got %q, %v; want %q", name, got, err, c.want)
		}
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range outputCases {
		f.Add("[{" + c.values + "}]")
	}
	f.Fuzz(func(t *testing.T, output string) {
		records, _ := parse(strings.NewReader(output))
		for _, r := range records {
			if r.Resolution <= 0 || r.Place.Abs() > maxPlace || r.Tag != records[0].Tag {
				t.Errorf("got %+v", r)
			}
		}
	})
}
