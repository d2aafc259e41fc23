package camera

import (
	"strings"
	"testing"
	"time"
)

var cueCases = []struct{ text, want string }{
	{
		`<font size="28">FrameCnt: 1, DiffTime: 20ms 2021-12-25 12:27:52.373 [iso: 220]`,
		"2021-12-25T12:27:52.373000Z local 1ms",
	},
	{"SrtCnt : 1, DiffTime : 33ms 2020-04-02 15:19:58,720,764 [iso : 100]", "2020-04-02T15:19:58.720764Z local 1µs"},
	{"2018-02-19 08:04:54,62,7", "2018-02-19T08:04:54.062007Z local 1µs"},
	{"HOME(10.0000,-20.0000) 2017.8.5 4:11:51 GPS(10.0000,-20.0000,16)", "2017-08-05T04:11:51.000000Z local 1s"},
	{"2022.06.21 16:06:17 -33.8651,151.2099", "2022-06-21T16:06:17.000000Z local 1s"},
	{"2019-02-12T15:27:12+0800", "2019-02-12T07:27:12.000000Z 1s"},
	{"2019/02/12 15:27:12.5 UTC-3", "2019-02-12T18:27:12.500000Z 100ms"},
	{"REC 00:00:07 13.07.2022 09:05:03Z", "2022-07-13T09:05:03.000000Z 1s"},
	{"12:05:03 AM 7/13/2022", "2022-07-13T00:05:03.000000Z local 1s"},
	{"Tue 12-Jul-2022 9:05:03 PM", "2022-07-12T21:05:03.000000Z local 1s"},
	{"2022:07:12 09:05:03", "2022-07-12T09:05:03.000000Z local 1s"},
	{"2023-11-14 10:13:20 p.m.", "2023-11-14T22:13:20.000000Z local 1s"},
	{"2023-11-14 10:13:20\u202fPM", "2023-11-14T22:13:20.000000Z local 1s"},
	{"2023-11-14 PM 10:13:20", "2023-11-14T22:13:20.000000Z local 1s"},
	{"2023-11-15 00:13:20 UTC +02:00", "2023-11-14T22:13:20.000000Z 1s"},
	{"2023-11-15T00:13:20+02", "2023-11-14T22:13:20.000000Z 1s"},
	{"2023-11-15 00:13:20 +0200 2 ", "2023-11-14T22:13:20.000000Z 1s"},
	{"2023-11-14 22:13:20 +1200ft", "2023-11-14T22:13:20.000000Z local 1s"},
	{"Tue Nov 14 22:13:20 2023", "2023-11-14T22:13:20.000000Z local 1s"},
	{"20231114 22:13:20", "2023-11-14T22:13:20.000000Z local 1s"},
	{"July 12, 2022 09:05:03", "2022-07-12T09:05:03.000000Z local 1s"},
	{"12/07/2022 09:05:03", "ambiguous"},
	{"2022-02-30 09:05:03", errNoDate.Error()},
	{"F/2.8, SS 30.15, ISO 260, EV -1.7, GPS (-000.0000, 00.0000, 00)", errNoDate.Error()},
}

func TestReadCue(t *testing.T) {
	for _, c := range cueCases {
		r, resolution, err := readCue(c.text)
		got := r.time.String() + " " + resolution.String()
		if r.isLocal {
			got = r.time.String() + " local " + resolution.String()
		}
		if (err == nil && got != c.want) || (err != nil && !strings.Contains(err.Error(), c.want)) {
			t.Errorf("%q: got %s, %v; want %s", c.text, got, err, c.want)
		}
	}
}

func TestZoneIsTakenOnlyWhereItIsProven(t *testing.T) {
	const text = "1\n00:00:00,000 --> 00:02:00,000\n2025-07-23 10:21:39.692\n"
	for created, want := range map[string]string{
		"07:21:39": "+03:00", "04:36:41": "+05:45", "17:21:39": "-07:00",
		"07:23:40": "+03:00", // the end of the recording
		"10:21:39": "",       // local time, or UTC
		"07:06:39": "",       // no zone is a quarter past
		"07:22:39": "",
	} {
		s := ReadSubRip(strings.NewReader(text), "", 0)
		got := ""
		(Search{}).settle(s, map[string]string{"creation_time": "2025-07-23T" + created + "Z"})
		if s.Zone != nil {
			got = s.Zone.String()
		}
		if got != want {
			t.Errorf("created at %s: the zone is %q, and not %q", created, got, want)
		}
	}
}

func TestAVCHDVector(t *testing.T) {
	d, ok := readAVCHD([]byte("\x06\x05\x30" + mdpmIdentifier +
		"\x03\x14\x00\x00\x03\x00\x00\x18\x44\x20\x19\x04\x19\x24\x22\x24\x00\x80"))
	if got := d.reading(false).time.String(); !ok || !d.isSummer || got != "2019-04-24T20:24:00.000000Z" {
		t.Errorf("got %s, %+v", got, d)
	}
}

func TestTooManyRecordsAreRefused(t *testing.T) {
	s := Series{entries: entries{count: MaxRecords}}
	if err := s.add(entry{}, time.Second); err == nil || !strings.Contains(err.Error(), "limit") {
		t.Errorf("got %v", err)
	}
}

func FuzzSubRip(f *testing.F) {
	for _, c := range cueCases {
		f.Add("1\r\n00:00:01,000 --> 00:00:02,000\r\n" + c.text + "\r\n\r\n2\n00:00:02,000 -->")
	}
	f.Fuzz(func(t *testing.T, text string) {
		s := ReadSubRip(strings.NewReader(text), "", 0)
		if s.Problem == nil && (s.entries.count == 0 || s.Resolution <= 0 || s.span() < 0) {
			t.Errorf("it is taken as %+v", s)
		}
	})
}

func FuzzGPMF(f *testing.F) {
	f.Add([]byte("DEVC\x00\x01\x00\x54STRM\x00\x01\x00\x4cGPSFL\x04\x00\x01\x00\x00\x00\x03" +
		"GPSUU\x10\x00\x01191118234515.425" +
		"GPS9?\x20\x00\x01" + strings.Repeat("\x00", 20) + "\x00\x00\x20\x6a\x02\xe5\x39\x83\x00\x00\x00\x03"))
	f.Fuzz(func(t *testing.T, payload []byte) {
		var g gpmf
		for _, s := range g.finish(g.take(payload, 0, time.Second)) {
			if s.entries.count > len(payload)/16 || (s.Problem == nil) != (s.entries.count > 0) {
				t.Errorf("%d bytes give %d records and %v", len(payload), s.entries.count, s.Problem)
			}
		}
	})
}

func FuzzAVCHD(f *testing.F) {
	f.Add([]byte("\x02\x18\x44\x20\x19\x04\x19\x24\x22\x24\x00"))
	f.Fuzz(func(t *testing.T, data []byte) {
		d, ok := readAVCHD(append([]byte(mdpmIdentifier), data...))
		if ok && d.hasZone && d.offset.Abs() > 14*time.Hour {
			t.Errorf("got %+v", d)
		}
	})
}
