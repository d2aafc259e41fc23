package bsf_test

import (
	"bytes"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
)

var encoders = map[string]string{
	"h264":  "libx264 -preset veryfast",
	"h265":  "libx265 -preset veryfast -x265-params log-level=error",
	"mpeg2": "mpeg2video -bf 2",
}

func TestCopyEqualsInsert(t *testing.T) {
	oracle.Slow(t)
	for _, codec := range oracle.Codecs {
		for _, route := range [][2]string{{"mp4", "mp4"}, {"mp4", "ts"}, {"ts", "ts"}, {"ts", "mp4"}, {"mkv", "mkv"}} {
			t.Run(codec+"_"+route[0]+"_"+route[1], func(t *testing.T) {
				in := oracle.In(t, codec, route[0])
				name := "out." + route[1]
				out := filtered(t, name, "-i {} -c copy -bsf:v misp_stamp="+start, in)
				equal(t, "video", oracle.Decode(t, inserted(t, in, name, media.Options{}), 0), oracle.Decode(t, out, 0))
			})
		}
	}
}

func TestTranscodeEqualsInsert(t *testing.T) {
	oracle.Slow(t)
	for codec, encoder := range encoders {
		for _, name := range []string{"out.mp4", "out.ts"} {
			t.Run(codec+"_"+name, func(t *testing.T) {
				transcode := "-i {} -threads 1 -c:a aac -c:v " + encoder
				in := oracle.Fixture("h264")
				got := oracle.Decode(t, filtered(t, name, transcode+" -bsf:v misp_stamp="+start, in), 0)
				equal(t, "counts", ntsc, got.Counts())
				equal(t, "video",
					oracle.Decode(t, inserted(t, filtered(t, name, transcode, in), name, media.Options{}), 0), got)
			})
		}
	}
}

func TestOptionsMeanWhatTheFlagsDo(t *testing.T) {
	oracle.Slow(t)
	in := oracle.Fixture("h265")
	for option, options := range map[string]media.Options{
		"nano=1":      {Nano: true},
		"locked=1":    {Locked: true},
		"scale=posix": {Scale: stamp.POSIX},
		"rate=50":     {Rate: stamp.Rational{Num: 50, Den: 1}},
	} {
		out := filtered(t, "out.mp4", "-i {} -c copy -bsf:v misp_stamp="+start+":"+option, in)
		equal(t, option, oracle.Decode(t, inserted(t, in, "out.mp4", options), 0), oracle.Decode(t, out, 0))
	}
}

func TestExistingStamps(t *testing.T) {
	in := inserted(t, oracle.Fixture("h264"), "in.mp4", media.Options{})
	for choice, want := range map[string]uint64{"keep": ntsc[0], "replace": 1e15} {
		out := filtered(t, "out.mp4", "-i {} -c copy -bsf:v misp_stamp=start=1000000000000000us:existing="+choice, in)
		equal(t, choice, want, oracle.Decode(t, out, 0).Counts()[0])
	}
}

func TestFromVideoAcrossATranscode(t *testing.T) {
	oracle.Slow(t)
	in := inserted(t, oracle.In(t, "h264", "ts"), "in.ts", media.Options{Locked: true})
	want := oracle.Decode(t, in, 0).Stamps
	for codec, encoder := range encoders {
		out := filtered(t, "out.mp4", "-i {} -s 64x64 -c:v "+encoder+" -bsf:v misp_stamp=from_video={}", in, in)
		equal(t, codec, want, oracle.Decode(t, out, 0).Stamps)
	}
	// Sound that begins before the video would bring a warning about the offset.
	silent := oracle.Make(t, "silent.ts", "-i {} -an -c copy", in)
	out := filtered(t, "out.ts", "-i {} -vf trim=start_frame=15,setpts=PTS-STARTPTS -c:v libx264 "+
		"-bsf:v misp_stamp=from_video={}:offset=0.5005", silent, silent)
	equal(t, "trimmed", want[15:], oracle.Decode(t, out, 0).Stamps)
}

// twoStreams returns a stamped file whose second video stream is shown a second after the first.
func twoStreams(t *testing.T) string {
	t.Helper()
	fixture := oracle.Fixture("h264")
	return inserted(t, oracle.Make(t, "two.ts", "-i {} -itsoffset 1 -i {} -map 0:v -map 1:v -c copy", fixture, fixture),
		"two.ts", media.Options{})
}

func TestFromOneOfSeveralStreams(t *testing.T) {
	in := twoStreams(t)
	out := filtered(t, "out.ts", "-i {} -c copy -bsf:v misp_stamp=from_video={}:source_stream=1:match=time",
		oracle.Fixture("h265"), in)
	equal(t, "stamps", oracle.Decode(t, in, 1).Stamps, oracle.Decode(t, out, 0).Stamps)
}

// list writes a list of uneven times.
func list(t *testing.T, rows uint64) (path string, counts []uint64) {
	var text []byte
	for i := range rows {
		counts = append(counts, oracle.StartCount+i*33_000+i*i)
		text = fmt.Appendf(text, "%dus\n", counts[i])
	}
	return oracle.Write(t, "times.txt", text), counts
}

func TestFromList(t *testing.T) {
	path, want := list(t, oracle.Frames)
	for _, codec := range oracle.Codecs {
		out := filtered(t, "out.ts", "-i {} -c copy -bsf:v misp_stamp=from_list={}", oracle.Fixture(codec), path)
		equal(t, codec, want, oracle.Decode(t, out, 0).Counts())
	}
}

func TestStripRestoresThePackets(t *testing.T) {
	for _, codec := range oracle.Codecs {
		in := oracle.Fixture(codec)
		out := filtered(t, "out.mp4", "-i {} -c copy -bsf:v misp_stamp=mode=strip",
			inserted(t, in, "in.mp4", media.Options{}))
		equal(t, codec, oracle.Probe(t, in).Hashes(0), oracle.Probe(t, out).Hashes(0))
	}
}

func TestExtractEqualsTheCommand(t *testing.T) {
	oracle.Slow(t)
	for _, codec := range oracle.Codecs {
		in := inserted(t, oracle.Fixture(codec), "in.mp4", media.Options{})
		for _, format := range []string{"csv", "jsonl"} {
			var want bytes.Buffer
			equal(t, "status", 0, cli.Run([]string{"extract", in, "--format", format}, &want, os.Stderr))
			rows := oracle.Temp(t, "rows."+format)
			out := filtered(t, "out.mp4", "-i {} -c copy -bsf:v misp_stamp=mode=extract:file={}", in, rows)
			equal(t, codec+" "+format, want.String(), string(oracle.Read(t, rows)))
			equal(t, "packets", oracle.Probe(t, in).Hashes(0), oracle.Probe(t, out).Hashes(0))
		}
	}
}

func TestRawInput(t *testing.T) {
	oracle.Slow(t)
	for codec, extension := range map[string]string{"h264": "h264", "h265": "hevc", "mpeg2": "m2v"} {
		in := oracle.In(t, codec, extension)
		for _, name := range []string{"out." + extension, "out.ts", "out.mp4"} {
			out := filtered(t, name, "-i {} -c copy -bsf:v misp_stamp="+start, in)
			equal(t, codec+" to "+name, ntsc, oracle.Decode(t, out, 0).Counts())
		}
		out := filtered(t, "out.ts", "-i {} -c copy -bsf:v misp_stamp=rate=50:"+start, in)
		equal(t, codec+" at a rate", oracle.Steady(oracle.Frames, 1, 50), oracle.Decode(t, out, 0).Counts())
	}
}

// changing returns an FLV file whose second half has other parameter sets, which the demuxer gives as side data.
func changing(t *testing.T) string {
	const flvHeader = 13
	encode := "-i {} -an -r 25 -frames:v 25 -c:v libx264 -flvflags no_metadata+no_sequence_end "
	first := oracle.Make(t, "a.flv", encode+"-profile:v baseline", oracle.Fixture("h264"))
	second := oracle.Make(t, "b.flv", encode+"-bf 0 -s 64x64 -output_ts_offset 1", oracle.Fixture("h264"))
	return oracle.Write(t, "in.flv", slices.Concat(oracle.Read(t, first), oracle.Read(t, second)[flvHeader:]))
}

func TestNewExtradata(t *testing.T) {
	in := changing(t)
	got := oracle.Decode(t, filtered(t, "out.flv", "-i {} -c copy -bsf:v misp_stamp="+start, in), 0)
	equal(t, "counts", oracle.Steady(50, 1, 25), got.Counts())
	equal(t, "pictures", oracle.Decode(t, in, 0).Checksums, got.Checksums)
}

// Each output has a thread of its own.
func TestSeveralInstances(t *testing.T) {
	two := oracle.Temp(t, "two.ts")
	rows := oracle.Temp(t, "rows.csv")
	chained := filtered(t, "chained.mp4", "-i {} -i {} "+
		"-map 0:v -map 1:v -c copy -bsf:v:0 misp_stamp="+start+" -bsf:v:1 misp_stamp=rate=50:"+start+" {} "+
		"-map 0:v -c:v libx264 -bsf:v "+
		"misp_stamp=start=1000000000000000us,misp_stamp=mode=extract:file={},misp_stamp=existing=replace:"+start,
		oracle.Fixture("h264"), oracle.Fixture("h265"), two, rows)
	equal(t, "first stream", ntsc, oracle.Decode(t, two, 0).Counts())
	equal(t, "second stream", oracle.Steady(oracle.Frames, 1, 50), oracle.Decode(t, two, 1).Counts())
	equal(t, "end of the chain", ntsc, oracle.Decode(t, chained, 0).Counts())
	mentions(t, string(oracle.Read(t, rows)), ",1000000000000000,us,")
	equal(t, "rows", oracle.Frames+1, strings.Count(string(oracle.Read(t, rows)), "\n"))
}

func TestPipeRecipeWithAStockFFmpeg(t *testing.T) {
	in := inserted(t, oracle.In(t, "h264", "ts"), "in.ts", media.Options{})
	out := oracle.Temp(t, "out.mp4")
	encode, stderr := ffmpeg(t, "ffmpeg", "-i {} -c:v "+encoders["h265"]+" -c:a aac -f mpegts -", in)
	pipe, err := encode.StdoutPipe()
	must(t, err)
	must(t, encode.Start())
	stdin := os.Stdin
	defer func() { os.Stdin = stdin }()
	os.Stdin, _ = pipe.(*os.File)
	equal(t, "status", 0, cli.Run([]string{"insert", "-q", "-", out, "--from-video", in}, os.Stdout, os.Stderr))
	if err := encode.Wait(); err != nil {
		t.Fatalf("%v\n%s", err, stderr)
	}
	equal(t, "counts", ntsc, oracle.Decode(t, out, 0).Counts())
}
