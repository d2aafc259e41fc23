package playlist_test

import (
	"fmt"
	"io/fs"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// store is files by their slash names.
type store map[string]string

func (s store) ReadDocument(name string) (*playlist.Document, error) {
	if !s.Exists(name) {
		return nil, fs.ErrNotExist
	}
	return &playlist.Document{Name: name, Text: []byte(s[filepath.ToSlash(name)])}, nil
}

func (s store) Exists(name string) bool {
	_, ok := s[filepath.ToSlash(name)]
	return ok
}

func (s store) load(name string) (*playlist.Presentation, error) {
	main, err := s.ReadDocument(name)
	if err != nil {
		return nil, err
	}
	return playlist.Load(main, s)
}

func (s store) mustLoad(t *testing.T, name string) *playlist.Presentation {
	t.Helper()
	p, err := s.load(name)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

// describe returns a line for each segment.
func describe(r *playlist.Rendition) (lines []string) {
	for _, s := range r.Segments {
		line := fmt.Sprint(s.File, " ", s.Duration)
		add := func(applies bool, format string, values ...any) {
			if applies {
				line += fmt.Sprintf(format, values...)
			}
		}
		add(s.Length > 0, " %d@%d", s.Length, s.Offset)
		add(s.IsGap, " gap")
		add(s.Discontinuous, " break")
		add(s.Shift != 0, " shift %s", s.Shift)
		if s.Map != nil {
			line += " map " + s.Map.File
		}
		if s.Key != nil {
			line += fmt.Sprintf(" %s %s %x", s.Key.Method, s.Key.File, s.IV()[14:])
		}
		lines = append(lines, strings.TrimSpace(line))
	}
	return lines
}

func media(lines ...string) string {
	return "#EXTM3U\n#EXT-X-TARGETDURATION:2\n" + strings.Join(lines, "\n") + "\n#EXT-X-ENDLIST\n"
}

func TestLinesAreResolvedAsURIs(t *testing.T) {
	for _, c := range []struct{ list, line, exists, want string }{
		{"Flight #3/v.m3u8", "a.ts", "", "Flight #3/a.ts"},
		{"100%/v.m3u8", "../b/my%20clip.ts?token=1", "", "b/my clip.ts"},
		{"v.m3u8", "100%0.ts", "", "100%0.ts"},
		{"v.m3u8", "a%20b.ts", "a%20b.ts", "a%20b.ts"},
		{"v.m3u8", "take #1.ts", "take #1.ts", "take #1.ts"},
		{"v.m3u8", "cam 09:05.ts", "", "cam 09:05.ts"},
		{"x/v.m3u8", "file:///srv/a.ts", "", "/srv/a.ts"},
		{"s3://b/a?b/v.m3u8", "../c%2Bd.ts", "", "s3://b/c+d.ts"},
		{"s3://b/a/v.m3u8", "/c.ts", "", "s3://b/c.ts"},
		{"http://h/a/v.m3u8?sig=x/y", "b c.ts?n=1", "", "http://h/a/b%20c.ts?n=1"},
		{"https://h/a/v.m3u8", "//cdn/1.ts", "", "https://cdn/1.ts"},
	} {
		files := store{c.list: media("#EXTINF:2,", c.line), c.exists: ""}
		if got := filepath.ToSlash(files.mustLoad(t, c.list).Renditions[0].Segments[0].File); got != c.want {
			t.Errorf("%s in %s leads to %s, want %s", c.line, c.list, got, c.want)
		}
	}
}

func TestMasterPlaylist(t *testing.T) {
	p := store{
		"m.m3u8": "\xEF\xBB\xBF#EXTM3U\r\n" + `#EXT-X-DEFINE:NAME="d",VALUE="v"
#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="x,URI=",URI="a.m3u8"
#EXT-X-STREAM-INF:BANDWIDTH=1,AUDIO="a"
{$d}/v.m3u8
#EXT-X-STREAM-INF:BANDWIDTH=2
v/v.m3u8`,
		"a.m3u8": media("#EXTINF:2", "a.aac"),
		"v/v.m3u8": media("#EXT-X-MEDIA-SEQUENCE:258", `#EXT-X-MAP:URI="i.mp4"`,
			"#EXTINF:1.5,", "#EXT-X-BYTERANGE:5@10", "f",
			`#EXT-X-KEY:METHOD=AES-128,URI="../k"`, `#EXT-X-KEY:METHOD=AES-128,URI="skd://1",KEYFORMAT="drm"`,
			"#EXTINF:2,", "#EXT-X-BYTERANGE:7", "f", "#EXT-X-KEY:METHOD=NONE", "#EXT-X-GAP", "#EXTINF:2,", "none",
			"#EXT-X-DISCONTINUITY", `#EXT-X-MAP:URI="j.mp4"`, "#EXTINF:1,", "g"),
	}.mustLoad(t, "m.m3u8")
	if len(p.Renditions) != 2 || len(p.Listed) != 3 || p.Renditions[0].Kind != playlist.Audio {
		t.Fatalf("%d renditions are listed %d times", len(p.Renditions), len(p.Listed))
	}
	want := []string{
		"v/f 1.5s 5@10 map v/i.mp4", "v/f 2s 7@15 map v/i.mp4 AES-128 k 0103", "v/none 2s gap map v/i.mp4",
		"v/g 1s break map v/j.mp4",
	}
	if diff := cmp.Diff(want, describe(p.Renditions[1])); diff != "" {
		t.Error(diff)
	}
	var files []string
	for f := range p.Files() {
		files = append(files, fmt.Sprint(f.Name, " ", f.IsOptional))
	}
	want = []string{
		"a.aac false", "v/i.mp4 false", "v/j.mp4 false", "v/f false", "v/g false",
		"k true", "skd://1 true", "v/none true",
	}
	if diff := cmp.Diff(want, files); diff != "" {
		t.Error(diff)
	}
}

func manifest(attributes, body string) string {
	return `<?xml version="1.0"?>` + "\n" + `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" ` + attributes + ">\n" + body +
		"</MPD>"
}

func video(body string) string {
	return `<AdaptationSet mimeType="video/mp4">` + body + "</AdaptationSet>"
}

func TestSegmentsOfAManifest(t *testing.T) {
	const template = `<SegmentTemplate duration="2" media="$RepresentationID$-$Number%02d$.m4s"/>
		<Representation id="r"/>`
	for name, c := range map[string]struct {
		body string
		want []string
	}{
		"a time line, inherited": {
			`<!-- <Period> --><BaseURL>a&amp;b/</BaseURL><Period>` + video(`<SegmentTemplate timescale="10"
			media="$Time$$$" initialization="i"><SegmentTimeline><S t="5" d="10" r="1"/><S t="35" d="10" r="-1"/>
			</SegmentTimeline>
			</SegmentTemplate><Representation><SegmentTemplate initialization="j"/></Representation>`) + "</Period>",
			[]string{
				"a&b/5$ 1s map a&b/j", "a&b/15$ 1s map a&b/j", "1s gap", "a&b/35$ 1s map a&b/j", "a&b/45$ 1s map a&b/j",
			},
		},
		"an implied last one that is not there": {
			"<Period>" + video(template) + "</Period>", []string{"r-01.m4s 2s", "r-02.m4s 2s"},
		},
		"one more than is implied": {
			`<Period duration="PT2S">` + video(template) + "</Period>", []string{"r-01.m4s 2s", "r-02.m4s 2s"},
		},
		"ranges": {
			"<Period>" + video(`<Representation><BaseURL> f </BaseURL><SegmentList duration="3" startNumber="7">
			<Initialization range="0-9"/><SegmentURL mediaRange="10-29" indexRange="10-14"/>
			</SegmentList></Representation>`) + "</Period>",
			[]string{"f 3s 20@10 map f"},
		},
		"periods": {
			`<Period duration="PT2S">` + video(`<Representation id="1"><BaseURL>a</BaseURL></Representation>`) +
				`</Period><Period duration="PT1S">` + video(`<Representation id="2"><BaseURL>b</BaseURL>
				<SegmentBase presentationTimeOffset="2"/></Representation>`) + `</Period><Period>` +
				video(`<Representation id="3"><BaseURL>c</BaseURL></Representation>`) + "</Period>",
			[]string{"a 2s", "b 1s", "c 2s break shift 3s"},
		},
	} {
		text := manifest(`mediaPresentationDuration="PT0H0M5.0S"`, c.body)
		files := store{"m.mpd": text, "r-01.m4s": "", "r-02.m4s": ""}
		p := files.mustLoad(t, "m.mpd")
		if diff := cmp.Diff(c.want, describe(p.Renditions[0])); diff != "" || len(p.Renditions) != 1 {
			t.Errorf("%s: %d renditions\n%s", name, len(p.Renditions), diff)
		}
	}
}

func TestWhatIsMalformedIsNamedWithItsLine(t *testing.T) {
	const list = "<Period>\n<AdaptationSet><Representation>\n%s</Representation></AdaptationSet></Period>"
	for text, want := range map[string]string{
		media("#EXTINF:two,", "a"):                            `line 3: EXTINF: "two" is no number`,
		media("#EXTINF:2,", "a", "b"):                         `line 5: "b" is no tag`,
		media("#EXTINF:2,"):                                   "line 3: no URI follows it",
		media("#EXTINF:2,", "#EXT-X-BYTERANGE:5@x", "a"):      `line 4: EXT-X-BYTERANGE: "5@x" is no range`,
		media(`#EXT-X-MAP:URI="a`):                            "line 3: EXT-X-MAP: its attribute URI has no closing",
		media(`#EXT-X-KEY:METHOD=AES-128,URI="k",IV=7`):       `line 3: EXT-X-KEY: "7" is no IV`,
		media("#EXTINF:2,", "{$x}"):                           "line 4: the variable {$x} is not defined",
		"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nv.m3u8":      "line 3: its playlist v.m3u8 cannot be read",
		"#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nlist":        "line 3: list is a master playlist too",
		manifest("", "<Period>\n</Peroid>"):                   "line 4: it is not well-formed XML",
		manifest("", `<Period start="5"/>`):                   `line 3: its start "5" is no duration`,
		manifest("", fmt.Sprintf(list, "")):                   "line 4: its Representation names no file",
		manifest("", fmt.Sprintf(list, "<SegmentTemplate/>")): "line 5: its SegmentTemplate has no media",

		manifest("", fmt.Sprintf(list, `<SegmentBase timescale="x"/>`)): `line 5: its timescale: "x" is no whole`,
	} {
		_, err := store{"list": text}.load("list")
		if !errors.As(err, new(*playlist.Error)) || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%q: got %v, want %s", text, err, want)
		}
	}
}

func TestATimeLineCannotTakeAllMemory(t *testing.T) {
	_, err := store{"m": manifest("", "<Period>"+video(`<Representation><SegmentTemplate media="$Time$">
		<SegmentTimeline><S d="1" r="999999999999"/></SegmentTimeline>
		</SegmentTemplate></Representation>`)+"</Period>")}.load("m")
	if err == nil || !strings.Contains(err.Error(), "at most 1000000 segments") {
		t.Error(err)
	}
}

func TestRelocate(t *testing.T) {
	toOld := func(name string) string { return "old/" + strings.TrimPrefix(playlist.PathOf(name), "/a/") }
	inPlace := func(name string) string { return strings.TrimPrefix(playlist.PathOf(name), "/a/") }
	template := func(base, media string) string {
		return manifest(`mediaPresentationDuration="PT1S"`,
			base+"<Period>"+video(`<SegmentTemplate media="`+media+`"/><Representation/><Representation/>`)+"</Period>")
	}
	for _, c := range []struct {
		name, text, want string
		place            func(string) string
	}{
		{"/a/m", media("#EXTINF:2,", "./b%20c.ts"), media("#EXTINF:2,", "./b%20c.ts"), inPlace},
		{"/a/m", media("#EXTINF:2,", "b c.ts"), media("#EXTINF:2,", "old/b%20c.ts"), toOld},
		{"http://h/a/m", media("#EXTINF:2,", "http://h/a/b.ts?t=1"), media("#EXTINF:2,", "b.ts"), inPlace},
		{"/a/m", template("", "$Number$"), template("", "$Number$"), inPlace},
		{"/a/m", template("", "$Number$"), template("", "old/$Number$"), toOld},
		{"/a/m", template("<BaseURL>b/</BaseURL>", "c/$Number$"),
			template("<BaseURL>old/b/</BaseURL>", "c/$Number$"), toOld},
		{"http://h/a/m", template("<BaseURL>/a/</BaseURL>", "$Number$"), template("<BaseURL>./</BaseURL>", "$Number$"),
			func(name string) string { return "./" + inPlace(name) }},
	} {
		d := store{c.name: c.text}.mustLoad(t, c.name).Documents[0]
		if got, err := d.Edited(d.Relocate("m", c.place)); err != nil || string(got) != c.want {
			t.Errorf("got %v\n%s\nwant\n%s", err, got, c.want)
		}
	}
}

func TestOnlyABandwidthThatIsNowExceededGrows(t *testing.T) {
	// The peak is 4,000 bits a second with the audio's 400: the last segment is too short to count by itself.
	size := func(growth int64) playlist.Sizes {
		return func(s *playlist.Segment) int64 {
			return map[string]int64{"a": 100, "1": 900 + growth, "2": 500, "3": 200}[s.File]
		}
	}
	for declared, want := range map[int]int{3999: 3999, 4000: 4400, 4399: 4400, 4401: 4401} {
		const master = "#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID=\"g\",URI=\"a.m3u8\"\n" +
			"#EXT-X-STREAM-INF:AUDIO=\"g\",BANDWIDTH=%d\nv.m3u8\n"
		p := store{
			"m":      fmt.Sprintf(master, declared),
			"a.m3u8": media("#EXTINF:2,", "a"),
			"v.m3u8": media("#EXTINF:2,", "1", "#EXTINF:2,", "2", "#EXTINF:0.1,", "3"),
		}.mustLoad(t, "m")
		var edits []playlist.Edit
		if edit, changes := p.Bandwidths[0].Revised(size(0), size(100)); changes {
			edits = append(edits, edit)
		}
		if got, _ := p.Documents[0].Edited(edits); string(got) != fmt.Sprintf(master, want) {
			t.Errorf("%d became\n%s", declared, got)
		}
	}
}

func FuzzPresentation(f *testing.F) {
	f.Add(media(`#EXT-X-KEY:METHOD=AES-128,URI="k",IV=0x1`, `#EXT-X-MAP:URI="i",BYTERANGE="5@1"`,
		"#EXTINF:2,", "../a%20"))
	f.Add("#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nv\n")
	f.Add(manifest(`mediaPresentationDuration="PT9S"`, "<BaseURL>a/</BaseURL><Period>"+video(`
		<Representation bandwidth="1">
		<SegmentTemplate media="b/$Time$"><SegmentTimeline><S d="1" r="-1"/></SegmentTimeline></SegmentTemplate>
		</Representation><Representation><SegmentList><SegmentURL media="f" mediaRange="1-2"/></SegmentList>
		</Representation>`)+"</Period>"))
	f.Fuzz(func(t *testing.T, text string) {
		p, err := store{"m": text, "v": media("#EXTINF:2,", "a")}.load("m")
		if err != nil {
			return
		}
		d := p.Documents[0]
		if same, err := d.Edited(nil); err != nil || string(same) != text {
			t.Errorf("it has changed by itself: %v", err)
		}
		edits := d.Relocate("m", func(name string) string { return "x/" + playlist.PathOf(name) })
		for _, r := range p.Renditions {
			edits = append(edits, r.Announce("s", "v")...)
		}
		one := func(*playlist.Segment) int64 { return 1 }
		for _, b := range p.Bandwidths {
			if _, changes := b.Revised(one, one); changes {
				t.Error("a bandwidth changes though no size does")
			}
		}
		_, _ = d.Edited(edits) // it may refuse, but not panic
	})
}
