package playlist_test

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// A live playlist drops its oldest segments, and then counts the discontinuities that have gone with them.
func TestMarksInAPlaylistThatSlides(t *testing.T) {
	var a playlist.Annotator
	a.Add(playlist.Mark{Date: time.Date(2022, 7, 12, 9, 5, 3, 0, time.UTC)}, 0)
	a.Add(playlist.Mark{Discontinuous: true}, 2*time.Second)
	a.Add(playlist.Mark{Date: time.Date(2022, 7, 12, 10, 0, 0, 0, time.UTC)}, 5*time.Second)
	for _, c := range []struct{ sequence, want string }{
		{
			"0",
			"#EXT-X-PROGRAM-DATE-TIME:2022-07-12T09:05:03.000Z\n#EXTINF:2,\na\n#EXT-X-DISCONTINUITY\n#EXTINF:2,\nb\n",
		},
		{
			"2",
			"#EXT-X-DISCONTINUITY-SEQUENCE:1\n#EXTINF:2,\na\n#EXT-X-PROGRAM-DATE-TIME:2022-07-12T10:00:01.000Z\n" +
				"#EXTINF:2,\nb\n",
		},
	} {
		head := "#EXTM3U\n#EXT-X-MEDIA-SEQUENCE:" + c.sequence + "\n"
		if got := string(a.Annotate("list", []byte(head+"#EXTINF:2,\na\n#EXTINF:2,\nb\n"))); got != head+c.want {
			t.Errorf("got\n%swant\n%s", got, head+c.want)
		}
	}
}

func TestConcatListIsSplitAsFFmpegDoes(t *testing.T) {
	const text = "ffconcat version 1.0\nfile a/b.ts\nduration 1\n" +
		"# hidden\rfile /c.ts more\x00file d.ts\noption k 'it'\\''s'"
	var shown string
	var safe []bool
	for _, entry := range playlist.ParseConcat([]byte(text)) {
		shown += entry.String()
		safe = append(safe, entry.IsSafe())
	}
	const want = "ffconcat version 1.0\nfile 'a/b.ts'\nduration 1\n# hidden\nfile '/c.ts'\nfile 'd.ts'\n" +
		"option k 'it'\\''s'\n"
	if shown != want || !slices.Equal(safe, []bool{true, true, false, false}) {
		t.Errorf("got %q, and safe are %v", shown, safe)
	}
}

func TestNamesInAConcatList(t *testing.T) {
	got := playlist.ConcatFiles(
		[]byte("ffconcat version 1.0\r\nfile a.ts\r\n# file b.ts\n file 'it'\\''s here.ts' \nfile c\\ d.ts"))
	if want := []string{"a.ts", "it's here.ts", "c d.ts"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzPlaylist(f *testing.F) {
	f.Add("#EXTM3U\n#EXT-X-MAP:URI=\"i\",BYTERANGE=\"5@1\"\n#EXT-X-PROGRAM-DATE-TIME:2022-07-12T09:05:03+0200\n" +
		"#EXTINF:1.5,\n#EXT-X-BYTERANGE:7\na\n#EXT-X-DISCONTINUITY\n#EXTINF:1\nb")
	f.Fuzz(func(t *testing.T, text string) {
		var a playlist.Annotator
		before := playlist.Parse([]byte(text))
		a.Add(playlist.Mark{Discontinuous: true, Date: time.Unix(1e9, 0)}, time.Second)
		after := playlist.Parse(a.Annotate("list", []byte(text)))
		if len(after.Segments) != len(before.Segments) || (before.Breaks() && !strings.Contains(text, "#EXT-X-")) {
			t.Errorf("%+v became %+v", before, after)
		}
		playlist.ConcatFiles([]byte(text))
	})
}
