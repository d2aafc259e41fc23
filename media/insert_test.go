package media_test

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// byPTS returns the counts that follow from a file's own PTS, which Matroska and FLV round to milliseconds.
func byPTS(file oracle.File) (counts []uint64) {
	packets := file.Of(0)
	slices.SortFunc(packets, func(a, b oracle.Packet) int { return int(*a.PTS - *b.PTS) })
	for _, p := range packets {
		counts = append(counts, oracle.StartCount+uint64(math.Round((p.Seconds-packets[0].Seconds)*1e6)))
	}
	return counts
}

func TestEveryFrameGetsItsExactStamp(t *testing.T) {
	oracle.Slow(t)
	for _, codec := range oracle.Codecs {
		for _, container := range []string{"ts", "mp4", "mov", "mkv", "flv"} {
			if container == "flv" && codec != "h264" {
				continue
			}
			t.Run(codec+"/"+container, func(t *testing.T) {
				t.Parallel()
				in := oracle.In(t, codec, container)
				before := oracle.Probe(t, in)
				pictures := oracle.Decode(t, in, 0).Checksums
				want := mediatest.NTSC
				if container == "mkv" || container == "flv" {
					want = byPTS(before)
					exact := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
						o.Rate = stamp.Rational{Num: 30000, Den: 1001}
					})
					mediatest.Equal(t, "counts by rate", mediatest.NTSC,
						oracle.Decode(t, mediatest.Stamped(t, in, "out."+container, exact), 0).Counts())
				}
				for _, engine := range mediatest.Engines {
					options := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Engine = engine })
					out := mediatest.Stamped(t, in, "out."+container, options)
					video := oracle.Decode(t, out, 0)
					mediatest.Equal(t, "counts", want, video.Counts())
					mediatest.Equal(t, "status", 0x9F, video.Stamps[7].Status)
					mediatest.Equal(t, "pictures", pictures, video.Checksums)
					mediatest.Equal(t, "extracted counts", want, mediatest.Counts(mediatest.Extract(t, out, options)))
					back := oracle.Probe(t, mediatest.Stripped(t, out, "back."+container, options))
					mediatest.Equal(t, "video packets after strip", before.Hashes(0), back.Hashes(0))
					mediatest.Equal(t, "audio packets", before.Hashes(1), back.Hashes(1))
				}
			})
		}
	}
}

func TestChangeOfContainer(t *testing.T) {
	oracle.Slow(t)
	for _, c := range []struct{ codec, from, to string }{
		{"h264", "mp4", "ts"}, {"h264", "ts", "mp4"}, {"h264", "ts", "mkv"}, {"h264", "mp4", "flv"},
		{"h264", "mp4", "nut"},
		{"h265", "mp4", "ts"}, {"h265", "ts", "mov"}, {"mpeg2", "ts", "mp4"}, {"mpeg2", "mp4", "mkv"},
		{"h264", "h264", "mp4"}, {"h264", "h264", "ts"}, {"h264", "h264", "mkv"}, {"h264", "h264", "h264"},
		{"h264", "h264", "avi"},
		{"h265", "hevc", "mp4"}, {"h265", "hevc", "ts"}, {"h265", "hevc", "hevc"},
		{"mpeg2", "m2v", "mp4"}, {"mpeg2", "m2v", "mpg"}, {"mpeg2", "m2v", "m2v"},
	} {
		t.Run(fmt.Sprint(c), func(t *testing.T) {
			t.Parallel()
			in := oracle.In(t, c.codec, c.from)
			out := mediatest.Stamped(t, in, "out."+c.to, mediatest.FromStart())
			video := oracle.Decode(t, out, 0)
			mediatest.Equal(t, "counts", mediatest.NTSC, video.Counts())
			mediatest.Equal(t, "pictures", oracle.Decode(t, in, 0).Checksums, video.Checksums)
		})
	}
}

func TestRawInputGetsRightTimestamps(t *testing.T) {
	oracle.Slow(t)
	for codec, raw := range map[string]string{"h264": "h264", "h265": "hevc", "mpeg2": "m2v"} {
		want := oracle.Probe(t, oracle.Fixture(codec)).Of(0)
		got := oracle.Probe(t, mediatest.Stamped(t, oracle.In(t, codec, raw), "out.mp4", mediatest.FromStart())).Of(0)
		mediatest.Equal(t, "packets", len(want), len(got))
		for i, p := range got {
			if p.Seconds != want[i].Seconds || *p.DTS > *p.PTS || (i > 0 && *p.DTS <= *got[i-1].DTS) {
				t.Errorf("%s packet %d: PTS %d (%v s), DTS %d; want %v s",
					codec, i, *p.PTS, p.Seconds, *p.DTS, want[i].Seconds)
			}
		}
	}
}

func TestContainersWithoutEveryPTS(t *testing.T) {
	oracle.Slow(t)
	const pal = "-f lavfi -i testsrc2=size=96x64:rate=25 -frames:v 30 -g 12 -bf 2 "
	for name, in := range map[string]string{
		"out.avi": oracle.Make(t, "in.avi", pal+"-c:v libx264"),
		"mp2.avi": oracle.Make(t, "in.avi", pal+"-c:v mpeg2video"),
		"out.mpg": oracle.Make(t, "in.mpg", pal+"-c:v mpeg2video -q:v 30"),
		"out.vob": oracle.Make(t, "in.vob", pal+"-c:v libx264 -crf 40"),
		"out.mxf": oracle.Make(t, "in.mxf", pal+"-c:v mpeg2video"),
		// FFmpeg gives a raw stream presentation times in decode order.
		"out.mp4": oracle.Make(t, "in.mp4", "-i {} -c copy -avoid_negative_ts make_zero",
			oracle.Make(t, "in.h264", pal+"-c:v libx264")),
	} {
		t.Run(name, func(t *testing.T) {
			out, _ := mediatest.Insert(t, in, name, mediatest.FromStart())
			video := oracle.Decode(t, out, 0)
			mediatest.Equal(t, "counts", oracle.Steady(len(video.Stamps), 1, 25), video.Counts())
			mediatest.Equal(t, "pictures", oracle.Decode(t, in, 0).Checksums, video.Checksums)
			mediatest.Equal(t, "extracted counts",
				oracle.Steady(30, 1, 25), mediatest.Counts(mediatest.Extract(t, out, media.Options{})))
		})
	}
}

func TestStreamWithNoRateAsksForOne(t *testing.T) {
	// x265 can leave the timing out.
	in := oracle.Make(t, "in.hevc", "-i {} -c:v libx265 -x265-params vui-timing-info=0:log-level=none",
		oracle.Fixture("h264"))
	mediatest.Refused(t, in, "out.hevc", mediatest.FromStart(), "--rate")
	found, err := media.Probe(t.Context(), in, media.Options{})
	if err != nil || !slices.Contains(found.Flags, "--rate") {
		t.Errorf("probe advises %q, %v", found.Flags, err)
	}
	options := mediatest.With(mediatest.FromStart(), func(o *media.Options) {
		o.Rate = stamp.Rational{Num: 50, Den: 1}
	})
	out := mediatest.Stamped(t, in, "out.mp4", options)
	mediatest.Equal(t, "counts", oracle.Steady(oracle.Frames, 1, 50), oracle.Decode(t, out, 0).Counts())
	mediatest.Equal(t, "PTS", oracle.Steady(oracle.Frames, 1, 50), byPTS(oracle.Probe(t, out)))
}

func TestScaleUnitAndLock(t *testing.T) {
	for _, c := range []struct {
		options media.Options
		want    oracle.Stamp // of the second frame
	}{
		{media.Options{Scale: stamp.POSIX}, oracle.Stamp{Count: 1657616703034066, Status: 0x9F}},
		{media.Options{Scale: stamp.MISP8, Locked: true}, oracle.Stamp{Count: 1657616732034066, Status: 0x1F}},
		{media.Options{Nano: true}, oracle.Stamp{Count: 1657616732033984666, Status: 0x9F, Nano: true}},
	} {
		c.options.Source.Start = mediatest.Start
		mediatest.Equal(t, "stamp",
			c.want, oracle.Decode(t, mediatest.Stamped(t, oracle.Fixture("h265"), "out.mp4", c.options), 0).Stamps[1])
	}
	mediatest.Refused(t, oracle.Fixture("h264"), "out.mp4",
		mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Nano = true }), "H.264", "drop --nano")
}

func TestExistingStamps(t *testing.T) {
	in := mediatest.Stamped(t, oracle.Fixture("h264"), "in.mp4", mediatest.FromStart())
	later := media.Options{Source: media.Source{Start: stamp.Stamp{Count: 1657616742000618}}}
	mediatest.Refused(t, in, "out.mp4", later, "already has", "--existing")
	later.Existing = track.Keep
	mediatest.Equal(t, "kept", mediatest.NTSC, oracle.Decode(t, mediatest.Stamped(t, in, "out.mp4", later), 0).Counts())
	later.Existing = track.Replace
	mediatest.Equal(t, "replaced",
		mediatest.NTSC[3]+10e6, oracle.Decode(t, mediatest.Stamped(t, in, "out.mp4", later), 0).Counts()[3])
}

func TestStartIsTheFirstFrameThatAnEditListShows(t *testing.T) {
	in := oracle.Make(t, "cut.mp4", "-ss 0.2002 -i {} -map 0:v -c copy", oracle.Fixture("h264"))
	for _, options := range []media.Options{mediatest.FromStart(), mediatest.Remuxing()} {
		out := mediatest.Stamped(t, in, "out.mp4", options)
		mediatest.Equal(t, "frames shown", mediatest.NTSC[:24], oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "the first frame, which is hidden",
			oracle.StartCount-200200, mediatest.Extract(t, out, options)[0].Stamp.Count)
	}
	_, warnings := mediatest.Insert(t, in, "out.ts", mediatest.FromStart())
	mediatest.Mentions(t, warnings, "shows 6 frames")
}

func TestWrapIsNoJump(t *testing.T) {
	in := oracle.Make(t, "wrap.ts", "-i {} -map 0 -c copy -output_ts_offset 95441.9", oracle.Fixture("h264"))
	for _, name := range []string{"out.ts", "out.mp4"} {
		mediatest.Equal(t, name, mediatest.NTSC,
			oracle.Decode(t, mediatest.Stamped(t, in, name, mediatest.FromStart()), 0).Counts())
	}
}

func TestJoinedRecordings(t *testing.T) {
	oracle.Slow(t)
	first := oracle.Read(t, oracle.In(t, "h264", "ts"))
	later := oracle.Read(t,
		oracle.Make(t, "later.ts", "-i {} -map 0 -c copy -output_ts_offset 600", oracle.Fixture("h264")))
	in := oracle.Write(t, "joined.ts", slices.Concat(first, first, later))
	for name, options := range map[string]media.Options{
		"a.ts":  mediatest.FromStart(),
		"b.ts":  mediatest.Remuxing(),
		"c.mp4": mediatest.FromStart(),
	} {
		out, warnings := mediatest.Insert(t, in, name, options)
		mediatest.Mentions(t, warnings, "frame 30 follows a jump", "frame 60 follows a jump")
		video := oracle.Decode(t, out, 0)
		mediatest.Equal(t, name, oracle.Steady(90, 1001, 30000), video.Counts())
		for i, s := range video.Stamps {
			if jumped := s.Status == 0xDF; jumped != (i == 30 || i == 60) {
				t.Errorf("%s: frame %d has status %#x", name, i, s.Status)
			}
		}
		if after := oracle.Probe(t, out); name == "c.mp4" {
			mediatest.Equal(t, "audio packets", len(oracle.Probe(t, in).Of(1)), len(after.Of(1)))
			if end := after.Of(1)[len(after.Of(1))-1].Seconds; end < 2.9 || end > 3.3 {
				t.Errorf("the audio ends at %v s, and the video at 3 s", end)
			}
		}
	}
}

func TestStreamsOfAProgramShareATimeLine(t *testing.T) {
	oracle.Slow(t)
	const inputs = "-i {} -itsoffset 0.1001 -i {} -map 0:v -map 1:v -c copy "
	h264 := oracle.Fixture("h264")
	h265 := oracle.Fixture("h265")
	together := oracle.Make(t, "one.ts", inputs, h264, h265)
	apart := oracle.Make(t, "two.ts", inputs+"-program st=0 -program st=1", h264, h265)
	for _, options := range []media.Options{mediatest.FromStart(), mediatest.Remuxing()} {
		out := mediatest.Stamped(t, together, "out.ts", options)
		mediatest.Equal(t, "first stream", mediatest.NTSC, oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "second stream", oracle.Steady(33, 1001, 30000)[3:], oracle.Decode(t, out, 1).Counts())
		mediatest.Equal(t, "second program",
			mediatest.NTSC, oracle.Decode(t, mediatest.Stamped(t, apart, "out.ts", options), 1).Counts())

		options.Streams = []int{1}
		out = mediatest.Stamped(t, together, "out.ts", options)
		mediatest.Equal(t, "the stream that was not chosen",
			make([]uint64, oracle.Frames), oracle.Decode(t, out, 0).Counts())
		mediatest.Equal(t, "the stream that was", mediatest.NTSC, oracle.Decode(t, out, 1).Counts())
	}
}

func TestFileThatIsCutShort(t *testing.T) {
	oracle.Slow(t)
	for _, container := range []string{"mp4", "mkv", "ts", "flv"} {
		in := oracle.Fixture("h264")
		if container != "mp4" {
			in = oracle.In(t, "h264", container)
		}
		whole := oracle.Read(t, in)
		for _, options := range []media.Options{mediatest.FromStart(), mediatest.Remuxing()} {
			out, warnings := mediatest.Insert(t, oracle.Write(t, "cut."+container, whole[:len(whole)*7/10]),
				"out."+container, options)
			mediatest.Mentions(t, container+": "+warnings, "cut short")
			got := oracle.Decode(t, out, 0).Counts()
			if len(got) < 10 || got[0] != oracle.StartCount || !slices.IsSorted(got[:10]) {
				t.Errorf("%s: %v", container, got)
			}
		}
	}
}

func TestRefusals(t *testing.T) {
	h264 := oracle.Fixture("h264")
	const key = "00112233445566778899aabbccddeeff"
	for cause, in := range map[string]string{
		"no such file":   oracle.Temp(t, "absent.mp4"),
		"it is a folder": t.TempDir(),
		"it is empty":    oracle.Write(t, "empty.mp4", nil),
		"not media":      oracle.Write(t, "notes.mp4", []byte("These are notes on the flight, and no video.\n")),
		"no video":       oracle.Make(t, "audio.mp4", "-i {} -map 0:a -c copy", h264),
		"is mpeg4":       oracle.Make(t, "other.mp4", "-i {} -c:v mpeg4", h264),
		"encrypted": oracle.Make(t, "secret.mp4",
			"-i {} -c copy -encryption_scheme cenc-aes-ctr -encryption_key "+key+" -encryption_kid "+key, h264),
	} {
		for _, options := range []media.Options{mediatest.FromStart(), mediatest.Remuxing()} {
			t.Run(cause, func(t *testing.T) { mediatest.Refused(t, in, "out.mp4", options, in, cause) })
		}
	}
}

func TestOtherVideoPassesWithAWarning(t *testing.T) {
	in := oracle.Make(t, "in.mkv", "-i {} -map 0:v -map 0:v -c:v:0 copy -c:v:1 mpeg4", oracle.Fixture("h264"))
	out, warnings := mediatest.Insert(t, in, "out.mkv", mediatest.FromStart())
	mediatest.Mentions(t, warnings, "stream 1 is mpeg4")
	mediatest.Equal(t, "its packets", oracle.Probe(t, in).Hashes(1), oracle.Probe(t, out).Hashes(1))
}
