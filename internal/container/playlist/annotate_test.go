package playlist

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

func TestAnnotatorForgetsWhatHasSlidOut(t *testing.T) {
	const segments = 1000
	var a Annotator
	var text []byte
	start := time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	for n := range segments {
		date := start.Add(time.Duration(n) * time.Minute)
		a.Add(Mark{Discontinuous: n%10 == 5, Date: date}, time.Duration(n)*time.Second)
		version := fmt.Sprintf("#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:%d\n", max(n-1, 0))
		text = a.Annotate("v.m3u8", []byte(version+strings.Repeat("#EXTINF:1,\na.ts\n", min(n+1, 2))))
	}
	for _, want := range []string{"DISCONTINUITY-SEQUENCE:100\n", "T16:38:00.000Z", "T16:39:00.000Z"} {
		if !strings.Contains(string(text), want) {
			t.Errorf("no %q in\n%s", want, text)
		}
	}
	if marks, starts := len(a.marks), len(a.lists["v.m3u8"].starts); marks > 5 || starts > 5 {
		t.Errorf("it still has %d marks and %d starts", marks, starts)
	}
}
