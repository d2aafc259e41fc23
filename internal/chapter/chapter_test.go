package chapter

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/google/go-cmp/cmp"
)

func TestSeries(t *testing.T) {
	files := strings.Fields(`GX020042.MP4 GX010043.MP4 GX010042.MP4 GL010042.LRV other/GX030042.MP4
		GP010007.MP4 GOPR0007.MP4 DJI_0002.MP4 DJI_0001_001.MP4 DJI_0001.MP4 a1.ts a2.ts
		20231114_221320_F.mp4 20231114_221320_R.mp4 20231114_221420_F.mp4
		101MEDIA/DJI_0001.MP4 100MEDIA/DJI_0999.MP4`)
	want := [][]string{
		{"100MEDIA/DJI_0999.MP4", "101MEDIA/DJI_0001.MP4"},
		{"20231114_221320_F.mp4", "20231114_221420_F.mp4"},
		{"DJI_0001.MP4", "DJI_0001_001.MP4", "DJI_0002.MP4"},
		{"GOPR0007.MP4", "GP010007.MP4"},
		{"GX010042.MP4", "GX020042.MP4"},
	}
	if diff := cmp.Diff(want, Series(files)); diff != "" {
		t.Error(diff)
	}
}

func minuteFrom(name string, seconds int) *Header {
	return &Header{Name: name, Length: time.Minute, Created: time.Unix(1_700_000_000+int64(seconds), 0)}
}

func TestRunsOnInto(t *testing.T) {
	wider := minuteFrom("DJI_0002.MP4", 0)
	wider.format.width = 3840
	for _, c := range []struct {
		why        string
		file, next *Header
		want       bool
	}{
		{"numbered chapters", minuteFrom("GX010042.MP4", 0), minuteFrom("GX020042.MP4", 0), true},
		{"a missing chapter", minuteFrom("GX010042.MP4", 0), minuteFrom("GX030042.MP4", 0), false},
		{"one creation time", minuteFrom("DJI_0001.MP4", 0), minuteFrom("DJI_0002.MP4", 0), true},
		{"each its own", minuteFrom("DJI_0001.MP4", 0), minuteFrom("DJI_0002.MP4", 60), true},
		{"another flight", minuteFrom("DJI_0001.MP4", 0), minuteFrom("DJI_0002.MP4", 65), false},
		{"an overlap", minuteFrom("DJI_0001.MP4", 0), minuteFrom("DJI_0002.MP4", 57), false},
		{"another format", minuteFrom("DJI_0001.MP4", 0), wider, false},
		{"two cameras", minuteFrom("cam1.mp4", 0), minuteFrom("cam2.mp4", 0), false},
		{"numbered cameras", minuteFrom("camera_001.mp4", 0), minuteFrom("camera_002.mp4", 0), false},
		{"a missing file", minuteFrom("DJI_0041.MP4", 0), minuteFrom("DJI_0043.MP4", 0), false},
		{"two lenses", minuteFrom("FILE0041F.MP4", 0), minuteFrom("FILE0043F.MP4", 0), true},
		{"a full folder", minuteFrom("100MEDIA/DJI_0999.MP4", 0), minuteFrom("101MEDIA/DJI_0001.MP4", 0), true},
		{"names that meet", minuteFrom("20231114_100000_F.mp4", 0), minuteFrom("20231114_100100_F.mp4", 0), true},
		{
			"exported together",
			minuteFrom("DJI_20231114100000_0001_D.MP4", 0), minuteFrom("DJI_20231114103000_0002_D.MP4", 0), false,
		},
		{"no clock", &Header{Name: "DJI_0001.MP4"}, &Header{Name: "DJI_0002.MP4"}, false},
	} {
		if got := c.file.RunsOnInto(c.next); got != c.want {
			t.Errorf("%s: %t", c.why, got)
		}
	}
}

func TestAFileWithNoHeaderEndsARecording(t *testing.T) {
	series := []*Header{minuteFrom("a1.mp4", 0), minuteFrom("a2.mp4", 60), nil, minuteFrom("a4.mp4", 120)}
	if got := Recordings(series); len(got) != 1 || !slices.Equal(got[0], series[:2]) {
		t.Error(got)
	}
}

func FuzzNames(f *testing.F) {
	f.Add("GX010042.MP4", "GX020042.MP4")
	f.Add("DJI_0001.MP4", "DJI_0001_001.MP4")
	f.Add("99999999999999999999.mov", "99999999999999999998.mov")
	f.Fuzz(func(t *testing.T, a, b string) {
		forth, back := Series([]string{a, b}), Series([]string{b, a})
		if len(forth) != len(back) || (len(forth) == 1 && !slices.Contains(forth[0], a)) {
			t.Errorf("%q, but the other way round %q", forth, back)
		}
		if countsBetween(a, b) > 0 && countsBetween(b, a) > 0 && folderOf(a) == folderOf(b) {
			t.Errorf("each of %q and %q follows the other", a, b)
		}
	})
}
