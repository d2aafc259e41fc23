package remux_test

import (
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

const (
	inSeconds  = " -g 25 -hls_time 1 -hls_list_size 0 "
	playlistOf = "#EXTM3U\n#EXT-X-TARGETDURATION:1\n"
	endTag     = "#EXT-X-ENDLIST\n"
)

// pattern returns ffmpeg's arguments for so many seconds of video and sound.
func pattern(seconds int) string {
	const form = "-f lavfi -i testsrc2=s=64x48:r=25:d=%[1]d -f lavfi -i sine=d=%[1]d -c:v libx264 -sc_threshold 0 "
	return fmt.Sprintf(form, seconds)
}

// beside writes a file into the folder of another.
func beside(t *testing.T, other, name, text string) string {
	t.Helper()
	path := filepath.Join(filepath.Dir(other), name)
	must(t, os.WriteFile(path, []byte(text), 0o600))
	return path
}

func serveFolder(t *testing.T, folder string) string {
	t.Helper()
	server := httptest.NewServer(http.FileServer(http.Dir(folder)))
	t.Cleanup(server.Close)
	return server.URL
}

// steps returns the microseconds from the first stamp of a file to each.
func steps(t *testing.T, file string) (since []uint64) {
	t.Helper()
	counts := oracle.Decode(t, file, 0).Counts()
	for _, count := range counts {
		since = append(since, count-counts[0])
	}
	return since
}

func TestTheLiveEdgeHasItsOwnDate(t *testing.T) {
	const listed, all = 15, 17
	folder := filepath.Dir(oracle.Make(t, "in.m3u8", pattern(all)+inSeconds))
	began := time.Date(2023, 1, 1, 0, 0, 0, 0, time.UTC)
	var hasBegun atomic.Bool
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/live.m3u8" {
			hasBegun.Store(true)
			http.ServeFile(w, r, filepath.Join(folder, "in"+r.URL.Path[1:]))
			return
		}
		count, end := listed, ""
		if hasBegun.Load() {
			count, end = all, endTag
		}
		fmt.Fprint(w, playlistOf)
		for i := range count {
			date := began.Add(time.Duration(i) * time.Second).Format(time.RFC3339)
			fmt.Fprintf(w, "#EXT-X-PROGRAM-DATE-TIME:%s\n#EXTINF:1,\n%d.ts\n", date, i)
		}
		fmt.Fprint(w, end)
	}))
	defer server.Close()
	options := media.Options{Source: media.Source{Camera: true}, Live: true}
	must(t, options.Scale.UnmarshalText([]byte("posix")))
	out, _ := mediatest.Insert(t, server.URL+"/live.m3u8", "out.ts", options)
	var want []uint64
	for frame := 25 * (listed - 3); frame < 25*all; frame++ {
		want = append(want, uint64(began.UnixMicro())+uint64(frame)*40_000)
	}
	mediatest.Equal(t, "counts", want, oracle.Decode(t, out, 0).Counts())
}

func TestTheTimeOfAGapPasses(t *testing.T) {
	const seconds, from, to = 16, 1, 14
	for extension, header := range map[string]string{"ts": "", "m4s": "#EXT-X-MAP:URI=\"init.mp4\"\n"} {
		arguments := pattern(seconds) + inSeconds
		if header != "" {
			arguments += "-hls_segment_type fmp4"
		}
		made := oracle.Make(t, "in.m3u8", arguments)
		text := playlistOf + header + "#EXT-X-GAP\n#EXTINF:1,\ngap.mp4\n"
		var want []uint64
		for i := range seconds {
			if i >= from && i < to {
				text += "#EXT-X-GAP\n#EXTINF:1,\nabsent\n"
				continue
			}
			text += fmt.Sprintf("#EXTINF:1,\nin%d.%s\n", i, extension)
			for frame := range 25 {
				want = append(want, uint64(25*i+frame)*40_000)
			}
		}
		out := mediatest.Stamped(t, beside(t, made, "gaps.m3u8", text+endTag), "out.ts", mediatest.FromStart())
		mediatest.Equal(t, extension, want, steps(t, out))
		for stream := range 2 {
			packets := oracle.Probe(t, out).Of(stream)
			if length := *packets[len(packets)-1].PTS - *packets[0].PTS; length < (seconds-1)*90_000 {
				t.Errorf("%s: stream %d lasts %d ticks", extension, stream, length)
			}
		}
	}
}

// mapped returns the lines of a playlist for a second of fMP4, and its pictures.
func mapped(t *testing.T, arguments string) (lines string, pictures []string) {
	t.Helper()
	made := oracle.Make(t, "in.m3u8", pattern(1)+inSeconds+"-hls_segment_type fmp4 "+arguments)
	const form = "#EXT-X-DISCONTINUITY\n#EXT-X-MAP:URI=\"%[1]s/init.mp4\"\n#EXTINF:1,\n%[1]s/in0.m4s\n"
	return fmt.Sprintf(form, filepath.ToSlash(filepath.Dir(made))), oracle.Checksums(t, made)
}

func TestASecondMapGivesRightPicturesOrARefusal(t *testing.T) {
	oracle.Slow(t)
	list := func(parts ...string) string {
		return oracle.Write(t, "in.m3u8", []byte(playlistOf+strings.Join(parts, "")+endTag))
	}
	a, first := mapped(t, "")
	b, second := mapped(t, "-coder 0 -crf 35")
	out, _ := mediatest.Insert(t, list(a, b, a), "out.ts", mediatest.FromStart())
	mediatest.Equal(t, "pictures", slices.Concat(first, second, first), oracle.Checksums(t, out))
	mediatest.Refused(t, list(a, b), "out.mp4", mediatest.FromStart(), "change of parameters")
	again, _ := mapped(t, "-b:a 32k")
	out, _ = mediatest.Insert(t, list(a, again), "out.mp4", mediatest.FromStart())
	mediatest.Equal(t, "the same parameters", slices.Repeat(first, 2), oracle.Checksums(t, out))

	c, _ := mapped(t, "-c:v libx265")
	d, _ := mapped(t, "-c:v libx265 -x265-params ctu=16:sao=0")
	mediatest.Refused(t, list(c, d), "out.ts", mediatest.FromStart(), "change of parameters")
	whole := "#EXTINF:1,\n" + oracle.Fixture("h264") + "\n"
	mediatest.Refused(t, list(whole, whole), "out.ts", mediatest.FromStart(), "line 6", "not in fragments")
	for _, other := range []string{"-c:v libx265", "-ar 48000", "-an", "-r 30"} {
		b, _ := mapped(t, other)
		mediatest.Refused(t, list(a, b), "out.ts", mediatest.FromStart(), "line 8", "write HLS")
	}
}

func TestLinesAreURIsInAnyFolder(t *testing.T) {
	oracle.Slow(t)
	for _, name := range []string{"in.m3u8", "in.mpd"} {
		made := oracle.Make(t, name, pattern(2)+"-g 25")
		want := oracle.Checksums(t, made)
		for _, folder := range []string{"Flight #3", "100%", "a?b", "a%20b", "R&D $1$"} {
			top := t.TempDir()
			in := filepath.Join(top, folder, name)
			must(t, os.CopyFS(filepath.Join(top, folder, "my parts"), os.DirFS(filepath.Dir(made))))
			beside(t, in, name, strings.NewReplacer("\nin", "\nmy%20parts/in", `="init-`, `="my%20parts/init-`,
				`="chunk-`, `="my%20parts/chunk-`).Replace(string(oracle.Read(t, made))))
			for _, from := range []string{in, serveFolder(t, top) + "/" + url.PathEscape(folder) + "/" + name} {
				out := mediatest.Stamped(t, from, "out.ts", mediatest.FromStart())
				mediatest.Equal(t, from, want, oracle.Checksums(t, out))
			}
		}
	}
}

func TestWhatIsWrongWithAListIsNamedWithItsLine(t *testing.T) {
	made := oracle.Make(t, "in.m3u8", pattern(2)+inSeconds)
	refused := func(in string, words ...string) { mediatest.Refused(t, in, "out.ts", mediatest.FromStart(), words...) }
	const first = playlistOf + "#EXTINF:1,\nin0.ts\n"
	refused(beside(t, made, "a.m3u8", first+"#EXTINF:1,\nlost.ts\n"+endTag), "line 6", "lost.ts")
	refused(beside(t, made, "b.m3u8", first+"#EXTINF:soon,\nin1.ts\n"+endTag), "line 5", "soon")
	const master = "#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n"
	refused(beside(t, made, "c.m3u8", master+"a.m3u8\n"), "a.m3u8: line 6", "lost.ts")
	refused(beside(t, made, "d.m3u8", master+"lost.m3u8\n"), "line 3", "lost.m3u8")

	manifest := oracle.Make(t, "in.mpd", pattern(2)+"-g 25 -seg_duration 1")
	text := string(oracle.Read(t, manifest))
	refused(beside(t, manifest, "cut.mpd", strings.Replace(text, "</Period>", "", 1)), "line ", "well-formed")
	noted := strings.Replace(text, "<Period", "<!-- <Period > <EventStream> --><Period", 1)
	mediatest.Stamped(t, beside(t, manifest, "noted.mpd", noted), "out.ts", mediatest.FromStart())
	must(t, os.Remove(filepath.Join(filepath.Dir(manifest), "chunk-stream0-00002.m4s")))
	before, _, _ := strings.Cut(text, "<S ")
	line := 1 + strings.Count(before, "\n")
	refused(manifest, fmt.Sprint("line ", line), "chunk-stream0-00002.m4s")
}

func TestARemuxDoesNotFlattenAMasterPlaylist(t *testing.T) {
	made := oracle.Make(t, "in.m3u8", pattern(2)+inSeconds+"-an")
	in := beside(t, made, "master.m3u8", "#EXTM3U\n"+strings.Repeat("#EXT-X-STREAM-INF:BANDWIDTH=1\nin.m3u8\n", 2))
	options := mediatest.Remuxing()
	mediatest.Refused(t, in, "out.m3u8", options, "master playlist", "var_stream_map")
	options.OutputOptions = map[string]string{"var_stream_map": "v:0 v:1"}
	folder := filepath.Dir(mediatest.Stamped(t, in, "v%v.m3u8", options))
	for _, name := range []string{"v0.m3u8", "v1.m3u8"} {
		mediatest.Equal(t, name, oracle.Checksums(t, made), oracle.Checksums(t, filepath.Join(folder, name)))
	}
}

func TestARemuxDoesNotFlattenAManifest(t *testing.T) {
	ladder := oracle.Make(t, "in.mpd", pattern(1)+"-map 0 -map 0 -map 1")
	mediatest.Refused(t, ladder, "out.m3u8", mediatest.FromStart(), "several renditions")
	single := oracle.Make(t, "in.mpd", pattern(1))
	out, _ := mediatest.Insert(t, single, "out.m3u8", mediatest.FromStart())
	mediatest.Equal(t, "pictures", oracle.Checksums(t, single), oracle.Checksums(t, out))
}

// FFmpeg works out the segments of a live manifest by itself.
func TestALiveManifestIsReadInAnyFolder(t *testing.T) {
	made := oracle.Make(t, "in.mpd", pattern(8)+"-an -g 25 -seg_duration 1")
	folder := filepath.Join(t.TempDir(), "Flight #3")
	must(t, os.CopyFS(folder, os.DirFS(filepath.Dir(made))))
	text := strings.Replace(string(oracle.Read(t, made)), `type="static"`, `type="dynamic"`, 1)
	in := beside(t, filepath.Join(folder, "in.mpd"), "in.mpd", text)
	enough := errors.New("enough")
	frames := 0
	err := media.Extract(t.Context(), in, media.Options{}, func(media.Row) error {
		if frames++; frames == 50 {
			return enough
		}
		return nil
	})
	if !errors.Is(err, enough) {
		t.Errorf("after %d frames: %v", frames, err)
	}
}

func TestARemuxWritesNothingInTheClearUnasked(t *testing.T) {
	const secret = "sixteen bytes ok"
	key := oracle.Write(t, "k.key", []byte(secret))
	info := oracle.Write(t, "info", []byte(key+"\n"+key+"\n"))
	want := oracle.Checksums(t, oracle.Make(t, "in.m3u8", pattern(2)+inSeconds))
	dropping := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.DropUnsupported = true })
	for _, flags := range []string{"", "-hls_flags single_file"} {
		in := oracle.Make(t, "in.m3u8", pattern(2)+inSeconds+"-hls_key_info_file "+info+" "+flags)
		text := string(oracle.Read(t, in))
		inline := "data:;base64," + base64.StdEncoding.EncodeToString([]byte(secret))
		for _, in := range []string{in, beside(t, in, "inline.m3u8", strings.ReplaceAll(text, key, inline))} {
			mediatest.Refused(t, in, "out.ts", mediatest.FromStart(), "in the clear", "--drop-unsupported")
			out, warnings := mediatest.Insert(t, in, "out.ts", dropping)
			mediatest.Mentions(t, warnings, "in the clear")
			mediatest.Equal(t, "pictures", want, oracle.Checksums(t, out))
		}
		options := mediatest.FromStart()
		options.OutputOptions = map[string]string{"hls_key_info_file": info}
		out := mediatest.Stamped(t, in, "out.m3u8", options)
		mediatest.Mentions(t, string(oracle.Read(t, out)), "METHOD=AES-128")
		mediatest.Equal(t, "verdict", "pass", mediatest.Verdict(t, out, media.Options{Engine: media.Libav}))

		other := beside(t, in, "other.m3u8", strings.ReplaceAll(text, "AES-128", "SAMPLE-AES"))
		mediatest.Refused(t, other, "out.ts", dropping, "line ", "SAMPLE-AES")
	}
}
