package ladder_test

import (
	"fmt"
	"math/rand/v2"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// These tests are of renditions that lack parts, where the PTS start anew or differ. A picture's time is then its place
// in the playlist.

const discontinuity, gap = "#EXT-X-DISCONTINUITY", "#EXT-X-GAP"

// twice returns a folder with two renditions, a and b, whose segments 4 to 7 are copies of 0 to 3.
func twice(t *testing.T, ownPTS string) (top string) {
	t.Helper()
	top = packaged(t, "top.m3u8", silent+"a.m3u8"+encoder+hls+ownPTS+" -s 32x24 b.m3u8")
	for _, name := range []string{"a", "b"} {
		for i := range 4 {
			write(t, beside(top, fmt.Sprint(name, 4+i, ".ts")), text(t, beside(top, fmt.Sprint(name, i, ".ts"))))
		}
	}
	write(t, top, masterOf("a.m3u8", "b.m3u8"))
	return top
}

// listWithGaps writes a rendition's playlist. A dot in the pattern is a gap, and an x a segment.
func listWithGaps(t *testing.T, top, name, pattern string) {
	t.Helper()
	var entries []string
	for i, kind := range pattern {
		if i == 4 {
			entries = append(entries, discontinuity)
		}
		if kind == '.' {
			entries = append(entries, gap)
		}
		entries = append(entries, fmt.Sprint(name, i, ".ts"))
	}
	write(t, beside(top, name+".m3u8"), listing(entries...))
}

// beginsAt checks the first stamp of a segment that FFmpeg decodes by itself.
func beginsAt(t *testing.T, segment string, frame int) {
	t.Helper()
	want := oracle.StartCount + uint64(frame*40_000) // it wraps if the frame is negative
	mediatest.Equal(t, filepath.Base(segment), want, oracle.Decode(t, segment, 0).Counts()[0])
}

// gapIn returns the finding for the first segments that a pattern lacks between two that it has, or "".
func gapIn(pattern string) string {
	before := strings.IndexByte(strings.Trim(pattern, "."), '.')
	if before < 0 {
		return ""
	}
	return fmt.Sprint(" gap@", 25*before)
}

func TestGapsBesideADiscontinuity(t *testing.T) {
	patterns := [][2]string{
		{"xxxx.xxx", "xxxx.xxx"}, {"xxx.xxxx", "xxx.xxxx"}, {"xxxx.xxx", "x.xxxxxx"}, {"xxxxxxxx", "....xxxx"},
		{"xxxx....", "....xxx."}, {"....xxxx", "xxx....."},
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 14 {
		var pair [2]string
		for i := range pair {
			pair[i] = strings.NewReplacer("0", ".", "1", "x").Replace(fmt.Sprintf("%08b", 1+random.IntN(255)))
		}
		patterns = append(patterns, pair)
	}
	made := twice(t, "")
	for _, pair := range patterns {
		t.Run(pair[0]+" "+pair[1], func(t *testing.T) {
			listWithGaps(t, made, "a", pair[0])
			listWithGaps(t, made, "b", pair[1])
			out, _ := mediatest.Insert(t, made, "top.m3u8", mediatest.FromStart())
			first := slices.Min([]int{strings.IndexByte(pair[0], 'x'), strings.IndexByte(pair[1], 'x')})
			for i, name := range []string{"a", "b"} {
				for second, kind := range pair[i] {
					if kind == 'x' {
						beginsAt(t, beside(out, fmt.Sprint(name, second, ".ts")), 25*(second-first))
					}
				}
			}
			want := "pass" + gapIn(pair[0]) + gapIn(pair[1])
			mediatest.Equal(t, "verdict", want, mediatest.Verdict(t, out, media.Options{}))
		})
	}
}

func TestWindowThatBeginsAfterADiscontinuity(t *testing.T) {
	in := twice(t, "")
	listWithGaps(t, in, "a", "xxxxxxxx")
	write(t, beside(in, "b.m3u8"), listing("#EXT-X-MEDIA-SEQUENCE:5", "#EXT-X-DISCONTINUITY-SEQUENCE:1", "b5.ts"))
	out, _ := mediatest.Insert(t, in, "top.m3u8", mediatest.FromStart())
	beginsAt(t, beside(out, "b5.ts"), 125)

	// The stamps of the first part, whose PTS are the same, do not pass there.
	write(t, beside(out, "b5.ts"), text(t, beside(out, "a1.ts")))
	mediatest.Mentions(t, mediatest.Verdict(t, out, media.Options{}), "rendition-mismatch")
}

func TestOwnPTSAndALeadingGap(t *testing.T) {
	in := twice(t, "-output_ts_offset 10")
	listWithGaps(t, in, "a", "xxxx")
	listWithGaps(t, in, "b", ".xxx")
	out, warnings := mediatest.Insert(t, in, "top.m3u8", mediatest.FromStart())
	beginsAt(t, beside(out, "b1.ts"), 25)
	mediatest.Mentions(t, warnings, "its PTS begin")
}

func TestDateOfAGapHolds(t *testing.T) {
	in := twice(t, "")
	write(t, in, listing("#EXT-X-PROGRAM-DATE-TIME:2022-07-12T09:05:03.000700Z", "a0.ts", discontinuity,
		"#EXT-X-PROGRAM-DATE-TIME:2022-07-12T09:15:03.000700Z", gap, "a4.ts", "a5.ts"))
	out, _ := mediatest.Insert(t, in, "top.m3u8", mediatest.Taking(media.Source{Camera: true}))
	beginsAt(t, beside(out, "a5.ts"), 601*25)
}

// period is one of a manifest, in seconds.
type period struct {
	start, length float64
	skipped       int    // segments of the media before it
	folder        string // "" or "ad/"
	ids           string
}

// withPeriods returns a manifest of two representations of four segments, which are in the folder ad too.
func withPeriods(t *testing.T, periods ...period) string {
	t.Helper()
	top := packaged(t, "top.mpd", ladder+dash+"-use_timeline 0 -init_seg_name $RepresentationID$.mp4 "+
		"-media_seg_name $RepresentationID$-$Number$.m4s top.mpd")
	for name, data := range filesBeside(t, top) {
		write(t, beside(top, "ad/"+name), string(data))
	}
	manifest := `<MPD xmlns="urn:mpeg:dash:schema:mpd:2011" type="static">`
	for _, p := range periods {
		manifest += fmt.Sprintf(`<Period start="PT%gS" duration="PT%gS"><AdaptationSet mimeType="video/mp4">`+
			`<SegmentTemplate duration="1" presentationTimeOffset="%d" startNumber="%d" `+
			`initialization="%[5]s$RepresentationID$.mp4" media="%[5]s$RepresentationID$-$Number$.m4s"/>`,
			p.start, p.length, p.skipped, p.skipped+1, p.folder)
		for id := range strings.FieldsSeq(p.ids) {
			manifest += `<Representation id="` + id + `" bandwidth="9000000"/>`
		}
		manifest += "</AdaptationSet></Period>"
	}
	write(t, top, manifest+"</MPD>")
	return top
}

func TestPeriodBeginsWhenItSays(t *testing.T) {
	for name, periods := range map[string][]period{
		"renditions come and go": {{0, 2, 0, "", "1"}, {2, 2, 0, "ad/", "0 1"}, {4, 2, 2, "", "0"}},
		"inside a segment":       {{0, 1.6, 0, "ad/", "0 1"}, {1.6, 4, 0, "", "0 1"}},
		"in another order":       {{0, 2, 2, "", "0 1"}, {2, 2, 0, "", "0 1"}},
		"after an early end":     {{0, 2, 0, "ad/", "0 1"}, {5, 4, 0, "", "0 1"}},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			out, _ := mediatest.Insert(t, withPeriods(t, periods...), "top.mpd", mediatest.FromStart())
			for _, p := range periods {
				for id := range strings.FieldsSeq(p.ids) {
					first := fmt.Sprintf("%s%s-%d.m4s", p.folder, id, p.skipped+1)
					beginsAt(t, joined(t, out, id+".mp4", p.folder+id+".mp4", first), int(p.start*25))
				}
			}
			want := "pass"
			if name == "after an early end" {
				want = "pass gap@50 gap@50"
			}
			mediatest.Equal(t, "verdict", want, mediatest.Verdict(t, out, media.Options{}))
		})
	}
}

func TestManifestWithAPrefixIsSpliced(t *testing.T) {
	in := packaged(t, "top.mpd", ladder+dash+"top.mpd")
	prefixed := regexp.MustCompile(`<(/?)([A-Z])`).ReplaceAllString(text(t, in), "<${1}mpd:$2")
	write(t, in, strings.Replace(prefixed, `xmlns="`, `xmlns:mpd="`, 1))
	out := stamped(t, in, mediatest.FromStart())
	mediatest.Equal(t, "files", namesBeside(t, in), namesBeside(t, out))
	mediatest.Equal(t, "counts", [][]uint64{pal(frames), pal(frames)}, countsOf(t, out))
}

func TestCarriageReturnsAloneAreNamed(t *testing.T) {
	in := oracle.Write(t, "top.m3u8", []byte(strings.ReplaceAll(listing("a.ts"), "\n", "\r")))
	mediatest.Refused(t, in, "top.m3u8", mediatest.FromStart(), "carriage return")
}

func TestManifestStillNamesItself(t *testing.T) {
	in := packaged(t, "top.mpd", ladder+dash+"top.mpd")
	edit(t, in, "<Period", "<Location>top.mpd</Location><Period")
	out := mediatest.Stamped(t, in, "new.mpd", mediatest.FromStart())
	mediatest.Mentions(t, text(t, out), "<Location>new.mpd</Location>")
}

func TestSteeringIsCopiedAndAnInterstitialIsToldOf(t *testing.T) {
	in := twice(t, "")
	write(t, beside(in, "steer.json"), "{}")
	edit(t, in, "\n", "\n#EXT-X-CONTENT-STEERING:SERVER-URI=\"steer.json\"\n")
	edit(t, beside(in, "a.m3u8"), "#EXTINF", "#EXT-X-DATERANGE:ID=\"a\",X-ASSET-URI=\"ad/p.m3u8\"\n#EXTINF")
	out, warnings := mediatest.Insert(t, in, "top.m3u8", mediatest.FromStart())
	mediatest.Equal(t, "steering", "{}", text(t, beside(out, "steer.json")))
	mediatest.Mentions(t, warnings, "a.m3u8 names an interstitial")
}

func TestPrivateKeyAndSegmentStayPrivate(t *testing.T) {
	in := packaged(t, "top.m3u8", silent+"-hls_key_info_file KEY top.m3u8")
	for _, name := range []string{"k.key", "top0.ts"} {
		if err := os.Chmod(beside(in, name), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	out := stamped(t, in, mediatest.FromStart())
	for name, want := range map[string]bool{"k.key": true, "top0.ts": true, "top1.ts": false} {
		info, err := os.Stat(beside(out, name))
		mediatest.Equal(t, name+" is private", want, err == nil && info.Mode()&0o077 == 0)
	}
}
