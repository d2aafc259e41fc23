package camera

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// placed returns the place and the time of day of each record, or the problem.
func placed(s *Series) string {
	if s.Problem != nil {
		return s.Problem.Error()
	}
	var all []string
	for e := range s.entries.each() {
		all = append(all, fmt.Sprint(e.at, "=", e.time.Time().Format("15:04:05")))
	}
	return strings.Join(all, " ")
}

const (
	firstEvent  = "Dialogue: 0,0:00:00.00,0:00:01.50,Default,,0,0,0,,2023-11-14 22:13:20\n"
	secondEvent = "Dialogue: 0,0:00:01.50,0:00:02.00,Default,,0,0,0,,2023-11-14 22:13:21\n"
	bothEvents  = "0s=22:13:20 1.5s=22:13:21"
)

var subStationCases = map[string]struct{ text, want string }{
	"no Format":    {firstEvent + secondEvent, bothEvents},
	"out of order": {secondEvent + firstEvent, bothEvents},
	"cut short":    {firstEvent + secondEvent + "Dialogue: 0,0:00:0", bothEvents},
	"a comment":    {firstEvent + strings.Replace(secondEvent, "Dialogue", "Comment", 1), "0s=22:13:20"},
	"SSA":          {strings.Replace(firstEvent, " 0,", " Marked=0,", 1), "0s=22:13:20"},
	"text first, with commas": {
		"[Events]\nformat: Text,End , START\nDialogue: a, 2023-11-14 22:13:20, b,0:00:09.00,1:00:02.5\n",
		"1h0m2.5s=22:13:20",
	},
	"the Format of the styles": {firstEvent + "[V4 Styles]\nFormat: Name\n[Events]\n" + secondEvent, bothEvents},
	"overrides": {
		`Dialogue: 0,0:00:00.00,0:00:01.00,,,0,0,0,,{2001-01-01 01:01:01}2023-11-14\h22:{\c&HFF&}13:20\N5`,
		"0s=22:13:20",
	},
	"layers": {
		strings.Repeat("Dialogue: 1,0:00:00.00,0:00:01.00,,,0,0,0,,ISO 100\n", 9) + firstEvent, "0s=22:13:20",
	},
	"two scripts":  {firstEvent + "[Script Info]\n" + firstEvent, "line 2: another script"},
	"few fields":   {firstEvent + "Dialogue: 0,0:00:01.00\n" + secondEvent, "line 2: this event has fewer fields"},
	"a bad time":   {strings.Replace(firstEvent, "0:00:00.00", "soon", 1), `line 1: "soon" is no time`},
	"a bad Format": {"[Events]\nFormat: Start, Text\n", "line 2: the Format of the events needs"},
	"far out of order": {
		strings.Repeat(secondEvent, maxUnsorted) + firstEvent, "line 4097: this event is more than 2048 out of order",
	},
}

func TestReadSubStation(t *testing.T) {
	for name, c := range subStationCases {
		s := readSubStation(strings.NewReader(c.text), "", 0)
		got := placed(s)
		if got != c.want && (s.Problem == nil || !strings.HasPrefix(got, c.want)) {
			t.Errorf("%s: got %q; want %q", name, got, c.want)
		}
	}
}

func TestLongSubStationIsReadWhole(t *testing.T) {
	const events = 3 * maxUnsorted
	var text strings.Builder
	for i := range events {
		clock := time.Time{}.Add(time.Duration(i^1) * time.Second).Format(time.TimeOnly) // in swapped pairs
		fmt.Fprintf(&text, "Dialogue: 0,%s.00,%[1]s.99,,,0,0,0,,2023-11-14 %[1]s\n", clock)
	}
	s := readSubStation(strings.NewReader(text.String()), "", 0)
	if got := strings.Count(placed(s), "="); got != events || s.span() != (events-1)*time.Second {
		t.Errorf("%d records over %s: %v", got, s.span(), s.Problem)
	}
}

func FuzzSubStation(f *testing.F) {
	for _, c := range subStationCases {
		f.Add(c.text[:min(len(c.text), 1000)])
	}
	f.Fuzz(func(t *testing.T, text string) {
		s := readSubStation(strings.NewReader(text), "", 0)
		if s.Problem == nil && (s.Resolution <= 0 || s.span() < 0) {
			t.Errorf("it is taken as %+v", s)
		}
	})
}
