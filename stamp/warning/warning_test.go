package warning_test

import (
	"encoding/json"
	"fmt"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp/warning"
)

func TestJSONHasOnlyWhatAppliesAndReadsBack(t *testing.T) {
	for want, w := range map[string]warning.Warning{
		`{"code":"remuxed","message":"m"}`: {
			Code:    warning.Remuxed,
			Stream:  -1,
			Frame:   -1,
			Message: "m",
		},
		`{"code":"holdover","stream":0,"frame":0,"message":""}`: {Code: warning.Holdover},
		`{"code":"clock-step","file":"a.ts","stream":2,"frame":7,"count":3,"doubt":1.001,"message":"m"}`: {
			Code: warning.ClockStep, File: "a.ts",
			Stream: 2, Frame: 7, Count: 3, Doubt: 1001 * time.Millisecond, Message: "m",
		},
	} {
		text, err := json.Marshal(w)
		if err != nil || string(text) != want {
			t.Errorf("%s, want %s: %v", text, want, err)
		}
		var back warning.Warning
		if err := json.Unmarshal([]byte(want), &back); err != nil || back != w {
			t.Errorf("%s reads back as %+v: %v", want, back, err)
		}
	}
}

func ExampleWarning() {
	line := `{"code":"match-doubt","stream":0,"frame":120,"count":30,"doubt":0.2,"message":"..."}`
	var w warning.Warning
	if err := json.Unmarshal([]byte(line), &w); err == nil && w.Code == warning.MatchDoubt {
		fmt.Println(w.Count, "frames from", w.Frame, "may be", w.Doubt, "off")
	}
	// Output: 30 frames from 120 may be 200ms off
}
