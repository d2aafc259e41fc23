package ladder_test

import (
	"fmt"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const silent = "-f lavfi -i testsrc2=s=64x48:r=25:d=4" + encoder + hls

func every(step int, counts []uint64) (kept []uint64) {
	for i := 0; i < len(counts); i += step {
		kept = append(kept, counts[i])
	}
	return kept
}

func TestEachPictureGetsItsOwnStampAndKLVInEveryRendition(t *testing.T) {
	oracle.Slow(t)
	scene := oracle.Scene(t, "scene.ts", 3, 150, oracle.Flying)
	original := mediatest.Stamped(t, scene, "original.ts",
		mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.AddStampsAsKLV = true }))
	for _, kind := range []string{"mpegts", "fmp4"} {
		in := packaged(t, "top.m3u8", "-ss 1 -i "+scene+" -map 0:v -map 0:v -map 0:v -s:v:1 160x120 -r:v:0 15"+encoder+
			"-g 15 -crf 20 "+hls+"-master_pl_name top.m3u8 -var_stream_map v:0+v:1+v:2 -maxrate 9M -bufsize 9M "+
			"-hls_segment_type "+kind+" v%v.m3u8")
		options := media.Options{Source: media.Source{Video: original}, AddKLV: original}
		out, warnings := mediatest.Insert(t, in, "top.m3u8", options)
		mediatest.Equal(t, warnings, 1, strings.Count(warnings, "\n")) // of the KLV of the first second
		for i := range 3 {
			rendition := beside(out, fmt.Sprintf("v%d.m3u8", i))
			oracle.FollowsPictures(t, oracle.Numbers(t, rendition), oracle.Decode(t, rendition, 0).Counts())
			report, err := media.Verify(t.Context(), rendition, media.Options{})
			if err != nil || !report.OK || report.KLVFrames == nil || *report.KLVFrames != report.Frames {
				t.Errorf("%s %d: %+v, %v", kind, i, report, err)
			}
		}
		// FFmpeg keeps the first few pictures of the slower one, and only then every other. That is the source's pace.
		mediatest.Equal(t, kind, "pass", mediatest.Verdict(t, out, media.Options{Against: original}))
	}
}

// twoRates returns a ladder whose first rendition has every other frame of the second.
func twoRates(t *testing.T) string {
	t.Helper()
	in := packaged(t, "top.m3u8", "-f lavfi -i testsrc2=s=64x48:r=50:d=2"+encoder+"-g 50 "+hls+"fast.m3u8")
	ffmpeg(t, filepath.Dir(in), "-f lavfi -i testsrc2=s=64x48:r=25:d=2 -bf 0"+encoder+hls+"slow.m3u8")
	write(t, in, masterOf("slow.m3u8", "fast.m3u8"))
	return in
}

func TestListGivesItsTimesToEveryRate(t *testing.T) {
	var counts []uint64
	for i, count := range oracle.Steady(100, 1, 50) {
		counts = append(counts, count+uint64(i*i%7))
	}
	out, _ := mediatest.Insert(t, twoRates(t), "top.m3u8", fromList(t, counts))
	mediatest.Equal(t, "fast", counts, oracle.Decode(t, beside(out, "fast.m3u8"), 0).Counts())
	mediatest.Equal(t, "slow", every(2, counts), oracle.Decode(t, beside(out, "slow.m3u8"), 0).Counts())
}

func TestRenditionsThatAreReorderedDifferentlyBeginTogether(t *testing.T) {
	out := stamped(t, twoRates(t), mediatest.FromStart())
	mediatest.Equal(t, "counts", [][]uint64{pal(50), oracle.Steady(100, 1, 50)}, countsOf(t, out))
	mediatest.Equal(t, "verdict", "pass", strictVerdict(t, out))
}

func TestRenditionThatBeginsLaterGetsLaterStamps(t *testing.T) {
	in := packaged(t, "top.m3u8", silent+"a.m3u8"+encoder+hls+"-s 32x24 b.m3u8")
	write(t, beside(in, "b.m3u8"), listing("#EXT-X-MEDIA-SEQUENCE:2", "b2.ts", "b3.ts"))
	write(t, in, masterOf("b.m3u8", "a.m3u8"))
	out := stamped(t, in, mediatest.FromStart())
	mediatest.Equal(t, "counts", [][]uint64{pal(frames)[50:], pal(frames)}, countsOf(t, out))
}

func TestRenditionWithoutKLVTakesTheTimeOfOneWithIt(t *testing.T) {
	in := packaged(t, "top.m3u8", "-i "+oracle.Fixture("h264")+" -an -c copy -hls_time 9 bare.m3u8")
	withKLV := mediatest.WithKLV(t, beside(in, "bare0.ts"), oracle.Synchronous, mediatest.EveryFrame())
	write(t, beside(in, "klv.ts"), text(t, withKLV))
	write(t, beside(in, "klv.m3u8"), listing("klv.ts"))
	write(t, in, masterOf("bare.m3u8", "klv.m3u8"))
	out := stamped(t, in, mediatest.Taking(media.Source{KLV: true}))
	mediatest.Equal(t, "counts", [][]uint64{mediatest.Uneven(), mediatest.Uneven()}, countsOf(t, out))
}

func TestDatesOfOnePlaylistServeAll(t *testing.T) {
	in := packaged(t, "top.m3u8", silent+"a.m3u8"+encoder+hls+"-s 32x24 b.m3u8")
	write(t, beside(in, "b.m3u8"), listing("#EXT-X-PROGRAM-DATE-TIME:2022-07-12T09:05:03.000700Z",
		"b0.ts", "b1.ts", "b2.ts", "b3.ts"))
	write(t, in, masterOf("a.m3u8", "b.m3u8"))
	out := stamped(t, in, mediatest.Taking(media.Source{Camera: true}))
	mediatest.Equal(t, "counts", [][]uint64{pal(frames), pal(frames)}, countsOf(t, out))
}

func TestGapIsTimeThatPasses(t *testing.T) {
	in := packaged(t, "top.m3u8", "-f lavfi -i testsrc2=s=64x48:r=25:d=14"+encoder+hls+"a.m3u8"+encoder+hls+"b.m3u8")
	entries := []string{"b0.ts"}
	for range 12 {
		entries = append(entries, "#EXT-X-GAP", "absent.ts")
	}
	write(t, beside(in, "b.m3u8"), listing(append(entries, "b13.ts")...))
	write(t, in, masterOf("b.m3u8", "a.m3u8"))
	all := pal(350)
	for _, main := range []string{in, beside(in, "b.m3u8")} {
		out := stamped(t, main, mediatest.FromStart())
		mediatest.Equal(t, "counts", slices.Concat(all[:25], all[325:]), countsOf(t, out)[0])
		mediatest.Equal(t, "verdict", "pass gap@25", mediatest.Verdict(t, out, media.Options{}))
	}
}

func jumpsOf(t *testing.T, path string) (jumps []int64) {
	t.Helper()
	for _, row := range mediatest.Extract(t, path, media.Options{}) {
		if row.Stamp.Status.IsDiscontinuous() {
			jumps = append(jumps, row.Frame)
		}
	}
	return jumps
}

func TestRenditionIsOneStreamAcrossAnInsertedClip(t *testing.T) {
	const clip = "-f lavfi -i testsrc=s=96x64:r=25:d=1 -f lavfi -i sine=d=1" + encoder + hls
	for name, c := range map[string]struct{ content, clip, extension string }{
		"the same PIDs":   {"", "", "ts"},
		"other PIDs":      {"", "-streamid 0:480 -streamid 1:481 ", "ts"},
		"PIDs that swap":  {"", "-map 1 -map 0 ", "ts"},
		"another codec":   {"", "-c:v mpeg2video ", "ts"},
		"another map":     {"-hls_segment_type fmp4 ", "-hls_segment_type fmp4 -map 1 -map 0 ", "m4s"},
		"a map for H.265": {"-hls_segment_type fmp4 ", "-hls_segment_type fmp4" + mediatest.X265 + " ", "m4s"},
		"another time scale": {
			"-hls_segment_type fmp4 ",
			"-hls_segment_type fmp4 -hls_segment_options video_track_timescale=90000 ",
			"m4s",
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			in := packaged(t, "top.m3u8", pattern+encoder+hls+c.content+"-hls_fmp4_init_filename p.mp4 p.m3u8")
			if c.extension == "ts" {
				ffmpeg(t, filepath.Dir(in), clip+c.clip+"x0.ts")
			} else {
				ffmpeg(t, filepath.Dir(in), clip+c.clip+"-hls_fmp4_init_filename x.mp4 x.m3u8")
			}
			part := func(name string, numbers ...int) (entries []string) {
				if c.extension == "m4s" {
					entries = append(entries, `#EXT-X-MAP:URI="`+name+`.mp4"`)
				}
				for _, number := range numbers {
					entries = append(entries, fmt.Sprintf("%s%d.%s", name, number, c.extension))
				}
				return entries
			}
			cut := []string{"#EXT-X-DISCONTINUITY"}
			write(t, in, listing(slices.Concat(part("p", 0, 1), cut, part("x", 0), cut, part("p", 2, 3))...))

			out, warnings := mediatest.Insert(t, in, "top.m3u8", mediatest.FromStart())
			mediatest.Equal(t, warnings, 2, strings.Count(warnings, "follows a jump"))
			mediatest.Equal(t, warnings, 2, strings.Count(warnings, "\n"))
			mediatest.Equal(t, "counts", [][]uint64{pal(125)}, countsOf(t, out))
			mediatest.Equal(t, "jumps", []int64{50, 75}, jumpsOf(t, out))
			parts := []string{"x0." + c.extension}
			if c.extension == "m4s" {
				parts = slices.Insert(parts, 0, "x.mp4")
			}
			if name != "another codec" { // whose stamps the oracle does not show
				inserted := oracle.Decode(t, joined(t, out, "x", parts...), 0)
				mediatest.Equal(t, "the clip", pal(125)[50:75], inserted.Counts())
			}
			mediatest.Equal(t, "verdict", "pass", strictVerdict(t, out))
		})
	}
}

func TestRenditionsJumpTogether(t *testing.T) {
	in := packaged(t, "top.m3u8", "-f lavfi -i testsrc2=s=64x48:r=25:d=2"+encoder+hls+"a.m3u8"+encoder+hls+"b.m3u8")
	for _, name := range []string{"a", "b"} {
		for i := range 2 {
			segment := text(t, beside(in, fmt.Sprintf("%s%d.ts", name, i)))
			write(t, beside(in, fmt.Sprintf("%s%d.ts", name, 2+i)), segment)
		}
	}
	write(t, beside(in, "a.m3u8"), listing("a0.ts", "a1.ts", "#EXT-X-DISCONTINUITY", "a2.ts", "a3.ts"))
	write(t, beside(in, "b.m3u8"), listing("b0.ts", "#EXT-X-GAP", "b1.ts", "#EXT-X-DISCONTINUITY", "b2.ts", "b3.ts"))
	write(t, in, masterOf("b.m3u8", "a.m3u8"))
	all := pal(frames)
	for _, options := range []media.Options{mediatest.FromStart(), fromList(t, all)} {
		out, _ := mediatest.Insert(t, in, "top.m3u8", options)
		mediatest.Equal(t, "counts", [][]uint64{slices.Concat(all[:25], all[50:]), all}, countsOf(t, out))
		mediatest.Equal(t, "verdict", "pass gap@25", mediatest.Verdict(t, out, media.Options{}))
	}
}

func TestPeriodsFollowEachOther(t *testing.T) {
	in := packaged(t, "top.mpd", ladder+dash+"top.mpd")
	ffmpeg(t, filepath.Dir(in), ladder+dash+"-init_seg_name b$RepresentationID$.mp4 "+
		"-media_seg_name b$RepresentationID$-$Number$.m4s second.mpd")
	second := regexp.MustCompile(`(?s)<Period.*</Period>`).FindString(text(t, beside(in, "second.mpd")))
	edit(t, in, "</Period>", "</Period>"+strings.Replace(second, `id="0" start="PT0.0S"`, `id="1" start="PT4S"`, 1))
	edit(t, in, `Duration="PT4.0S"`, `Duration="PT8.0S"`)
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.AddStampsAsKLV = true })
	out, _ := mediatest.Insert(t, in, "top.mpd", options)
	mediatest.Equal(t, "counts", [][]uint64{pal(200), pal(200)}, countsOf(t, out))
	mediatest.Equal(t, "the second period", pal(200)[100:125],
		oracle.Decode(t, joined(t, out, "b.mp4", "b1.mp4", "b1-1.m4s"), 0).Counts())
	mediatest.Equal(t, "announcements", 2, strings.Count(text(t, out), "<InbandEventStream"))
	mediatest.Equal(t, "verdict", "pass", strictVerdict(t, out))

	// The events are enough to give the stamps back, and are replaced as a whole.
	bare := mediatest.Stripped(t, out, "top.mpd", media.Options{})
	again, _ := mediatest.Insert(t, bare, "top.mpd", mediatest.Taking(media.Source{KLV: true}))
	mediatest.Equal(t, "from the events", countsOf(t, out), countsOf(t, again))
	mediatest.Refused(t, bare, "top.mpd", options, "already has KLV")
	options.Existing = track.Replace
	replaced, _ := mediatest.Insert(t, out, "top.mpd", options)
	mediatest.Equal(t, "after replacing", nil, differing(t, out, replaced, bandwidths))
}

func TestSegmentsThatTwoPlaylistsShareAreWrittenOnce(t *testing.T) {
	in := packaged(t, "top.m3u8", silent+"a.m3u8")
	write(t, beside(in, "backup.m3u8"), text(t, beside(in, "a.m3u8")))
	write(t, in, masterOf("a.m3u8", "a.m3u8", "backup.m3u8"))
	out := stamped(t, in, mediatest.FromStart())
	mediatest.Equal(t, "files", namesBeside(t, in), namesBeside(t, out))
	mediatest.Equal(t, "counts", pal(frames), oracle.Decode(t, beside(out, "backup.m3u8"), 0).Counts())

	write(t, in, listing("a0.ts", "a1.ts", "#EXT-X-DISCONTINUITY", "a0.ts"))
	mediatest.Refused(t, in, "top.m3u8", mediatest.FromStart(), "line 10", "a0.ts", "listed more than once")
}
