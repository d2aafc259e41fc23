package run_test

import (
	"bytes"
	"fmt"
	"os"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestEachPictureKeepsItsStamp(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		line    string // the last word is the output
		flagged []int
	}{
		"seek and crop":     {"-ss 1.5 -i a.ts -vf crop=160:120,fps=10 X265 out.mp4", nil},
		"seek and duration": {"-ss 0.5 -t 3 -i a.ts -an -vf lutyuv=y=16 X264 out.mkv", nil},
		"seek in MP4":       {"-ss 1.1 -i a.mp4 -t 2 X264 out.mov", nil},
		"seek in Matroska":  {"-ss 1.1 -i a.mkv -r 24 X264 out.mkv", nil},
		"seek from the end": {"-sseof -2 -i a.mp4 X264 out.ts", nil},
		"repeats":           {"-i a.ts -r 75 -t 1 X264 out.mp4", nil},
		"slow motion":       {"-i a.ts -an -vf setpts=4*PTS -r 30 -t 2 X264 out.mp4", nil},
		"time lapse":        {"-i a.ts -an -vf framestep=9,setpts=N/30/TB -r 30 X264 out.mp4", nil},
		"fields":            {"-i a.ts -vf yadif=1 -t 1 X264 out.mp4", nil},
		"kept times":        {"-copyts -ss 2 -i a.ts X264 out.ts", nil},
		"offsets":           {"-itsoffset 3 -i a.ts -an -output_ts_offset 100 -fps_mode passthrough X264 out.ts", nil},
		"scaled times":      {"-itsscale 2 -i a.mp4 -an -t 4 X264 out.mp4", nil},
		"forced rate":       {"-r 15 -i a.ts -an -t 4 X264 out.mp4", nil},
		"key frames":        {"-skip_frame nokey -i a.mp4 -an -fps_mode passthrough X264 out.mkv", nil},
		"MPEG-2":            {"-i a.ts -an -c:v mpeg2video -bf 2 -q:v 2 out.mpg", nil},
		"raw":               {"-ss 1 -i a.ts -vf fps=15 X264 out.h264", nil},
		"FLV":               {"-i a.ts -an -vf fps=25 X264 out.flv", nil},
		"fragments":         {"-i a.ts -an X264 -movflags frag_keyframe+empty_moov out.mp4", nil},
		"no extension":      {"-i a.ts -t 1 X264 -f matroska out", nil},
		"another extension": {"-i a.ts -t 1 X264 -f mpegts out.mp4", nil},
		"stamps copied too": {"-i a.ts -r 60 -t 1 X264 -udu_sei 1 out.mp4", nil},
		"own statistics":    {"-i a.ts -vf fps=12 X264 -stats_enc_pre own.txt out.mp4", nil},
		"cut":               {`-i a.ts -an -vf select=not(between(n\,40\,70)),setpts=N/30/TB X264 out.mp4`, []int{40}},
		"loop":              {"-stream_loop 1 -i a.mp4 -an -fps_mode passthrough X264 out.mkv", []int{150}},
		"backwards":         {"-i a.ts -an -vf trim=end_frame=4,reverse X264 out.mkv", []int{1, 2, 3}},
		"two inputs, one PTS": {
			"-i a.ts -i b.ts -filter_complex [0:v]trim=end_frame=40[a];[a][1:v]concat -an X264 out.mkv", []int{40},
		},
		"second input": {"-i a.ts -i b.ts -map 1:v -map 0:a X264 out.mp4", nil},
		"logo": {
			"-i a.ts -f lavfi -i color=s=16x16:r=30 -filter_complex overlay=shortest=1 X264 out.mp4", nil,
		},
		"inset": {
			"-i a.ts -i b.ts -filter_complex [1:v]scale=64:48[s];[0:v][s]overlay X264 out.mp4", nil,
		},
		"copy":                     {"-i a.ts -c copy out.mp4", nil},
		"copied piece":             {"-ss 2.5 -i a.mp4 -t 1 -c copy out.ts", nil},
		"two copied frames":        {"-i a.mp4 -an -frames:v 2 -c copy out.mkv", nil},
		"dropped packets":          {`-i a.ts -an X264 -g 1 -bsf:v noise=drop=eq(mod(n\,5)\,1) out.mkv`, nil},
		"reordered from its start": {"-i a.mkv -an -t 1 X264 out.mp4", nil},
		"copy from":                {"-i a.ts -ss 1.5 -c copy out.mkv", nil},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			d.runQuietly("FFMPEG " + c.line)
			out := c.line[strings.LastIndexByte(c.line, ' ')+1:]
			d.areRight(out)
			mediatest.Equal(t, "flagged frames", c.flagged, d.flagged(out))
		})
	}
}

// A container that must begin at zero shows its first frame for longer, here by just six more.
func TestStretchedFirstFrameIsNoGap(t *testing.T) {
	t.Parallel()
	for _, codec := range []string{"-fps_mode passthrough X264 -bf 0", "-c copy"} {
		for _, out := range []string{"-movflags frag_keyframe+empty_moov out.mp4", "out.avi"} {
			t.Run(codec+" "+out, func(t *testing.T) {
				d := newDesk(t)
				d.do("mispstamp run FFMPEG -i a.ts -an -vf setpts=PTS-STARTPTS X264 -bf 0 in.ts")
				d.run("FFMPEG -itsoffset 0.2 -i in.ts -t 2 " + codec + " " + out)
				d.areRight(out[strings.LastIndexByte(out, ' ')+1:])
			})
		}
	}
}

// The timings are then read seconds after the program that logs them has ended. These pictures cannot be compared.
func TestSlowTranscode(t *testing.T) {
	d := newDesk(t)
	d.write("out.ts", []byte(d.do("mispstamp run FFMPEG -i a.ts -an -vf realtime=speed=1.5 X264 -f mpegts -").Stdout))
	d.runQuietly("FFMPEG -i a.ts -an -vf realtime=speed=2,lutyuv=y=16 X264 blank.mp4")
	d.areRight("out.ts", "blank.mp4")
}

func TestDiscardedFrames(t *testing.T) {
	d := newDesk(t)
	d.run("FFMPEG -discard nokey -i a.mp4 -an -c copy copy.mkv -an -fps_mode passthrough X264 out.mkv")
	d.areRight("copy.mkv", "out.mkv")
}

func TestRemuxKeepsTheMuxersOptions(t *testing.T) {
	d := newDesk(t)
	d.runQuietly("FFMPEG -i a.ts X264 -reserve_index_space 2000 out.mkv")
	const cues, cluster = "\x1C\x53\xBB\x6B", "\x1F\x43\xB6\x75"
	text := string(oracle.Read(t, d.path("out.mkv")))
	if strings.LastIndex(text, cues) > strings.Index(text, cluster) {
		t.Error("its index is no longer at its start")
	}
}

func TestConcatDemuxer(t *testing.T) {
	t.Parallel()
	for name, list := range map[string]string{
		"whole":  "file a.ts\nfile b.ts\n",
		"pieces": "file a.mp4\ninpoint 1.2\noutpoint 2\nfile a.mp4\ninpoint 4.2\n",
	} {
		for _, codec := range []string{"X264", "-c copy"} {
			t.Run(name+" "+codec, func(t *testing.T) {
				d := newDesk(t)
				d.write("list.txt", []byte(list))
				d.run("FFMPEG -f concat -safe 0 -i list.txt -an -fps_mode passthrough " + codec + " out.ts")
				d.areRight("out.ts")
				mediatest.Equal(t, "has a cut", true, len(d.flagged("out.ts")) > 0)
			})
		}
	}
}

func TestProtocolsThatOnlyFFmpegHas(t *testing.T) {
	d := newDesk(t)
	d.runQuietly("FFMPEG -i concat:a.ts|b.ts -an -vf lutyuv=y=16 -fps_mode passthrough X264 joined.mkv")
	d.runQuietly("FFMPEG -ss 1 -i cache:a.mp4 X264 cached.mp4")
	d.areRight("joined.mkv", "cached.mp4")
}

func TestVideoWithNoPTS(t *testing.T) {
	d := newDesk(t)
	d.do("FFMPEG -i a.ts -an -c copy a.h264 -an -c copy a.avi")
	d.runQuietly("FFMPEG -i a.h264 -vf lutyuv=y=16 X264 all.mp4 -frames:v 2 X264 two.mp4")
	d.run("FFMPEG -ss 2.3 -i a.avi -c copy piece.mp4")
	d.run("ffmpeg -v error -i a.h264 -c copy whole.mp4")
	d.areRight("all.mp4", "two.mp4", "piece.mp4", "whole.mp4")
}

func TestSeveralOutputs(t *testing.T) {
	t.Parallel()
	const ladder = "-map 0:v -map 0:v -filter:v:1 fps=10,scale=160:120 X264 -b:v 4M "
	for name, c := range map[string]struct{ line, outputs string }{
		"three": {"-vf fps=5 X264 1.mp4 -ss 2 -c copy 2.ts -vn 3.m4a -ss 3 X265 4.mkv", "1.mp4 2.ts 4.mkv"},
		"split": {
			"-filter_complex split[a][b];[b]trim=2,fps=7[c] -map [a] X264 1.mp4 -map [c] X264 2.mp4", "1.mp4 2.mp4",
		},
		"tee": {
			`-map 0 X264 -c:a aac -flags +global_header -f tee 1.mp4|[f=matroska:select=v]2|[select=a]3.mka`,
			"1.mp4 2",
		},
		"segment": {
			"-r 25 X264 -g 25 -f segment -segment_time 2 -reset_timestamps 1 -segment_list l.csv s%02d.mp4",
			"s00.mp4 s01.mp4 s02.mp4",
		},
		"copied segments": {"-c copy -f segment -segment_time 3 s%d.ts", "s0.ts s1.ts"},
		"HLS":             {"X264 -g 15 -hls_time 0.5 out.m3u8", "out.m3u8 out0.ts out4.ts"},
		"HLS ladder": {
			ladder + "-hls_list_size 0 -master_pl_name top.m3u8 -var_stream_map v:1 _ v:0,name:big v%v.m3u8",
			"v0.m3u8 vbig.m3u8",
		},
		"HLS in one file": {"X264 -hls_flags single_file -hls_segment_type fmp4 -hls_list_size 0 out.m3u8", "out.m3u8"},
		"DASH":            {ladder + "-map 0:a -seg_duration 2 out.mpd", "out.mpd"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			d.runQuietly("FFMPEG -i a.ts " + c.line)
			d.areRight(strings.Fields(c.outputs)...)
		})
	}
}

func TestTwoPasses(t *testing.T) {
	d := newDesk(t)
	const line = "mispstamp run FFMPEG -y -ss 1 -i a.ts -an -vf fps=20 X264 -b:v 500k "
	for _, first := range []string{"-f null -", "-f mp4 /dev/null"} {
		mediatest.Equal(t, "the first pass", ending{}, d.try(line+"-pass 1 "+first).withoutFFmpegs())
	}
	d.do(line + "-pass 2 out.mp4")
	d.areRight("out.mp4")
}

func TestOutputsDifferOnlyByTheStamps(t *testing.T) {
	t.Parallel()
	for _, extension := range []string{"mp4", "ts", "mkv", "h264", "flv", "mpg", "avi"} {
		t.Run(extension, func(t *testing.T) {
			d := newDesk(t)
			line := "FFMPEG -ss 1 -i a.ts -vf fps=10 X264 -threads 1 -c:a aac -metadata title=Flight -fflags bitexact "
			if extension == "mpg" {
				line += "-c:a mp2 "
			}
			d.do(line + "plain-out." + extension)
			d.run(line + "out." + extension)
			d.do(fmt.Sprintf("mispstamp strip out.%s back.%[1]s", extension))
			want, got := d.path("plain-out."+extension), d.path("back."+extension)
			if extension == "mp4" || extension == "ts" || extension == "h264" {
				mediatest.Equal(t, "is the same", true, bytes.Equal(oracle.Read(t, want), oracle.Read(t, got)))
				return
			}
			before, after := oracle.Probe(t, want), oracle.Probe(t, got)
			mediatest.Equal(t, "tags", before.Format.Tags, oracle.Probe(t, d.path("out."+extension)).Format.Tags)
			for stream := range before.Streams {
				mediatest.Equal(t, "packets", before.Hashes(stream), after.Hashes(stream))
			}
		})
	}
}

func TestSourceOfTimeDescribesTheInput(t *testing.T) {
	t.Parallel()
	list := "frame,value,unit\n"
	for i, count := range ownCounts[:inputFrames] {
		list += fmt.Sprintf("%d,%d,us\n", i, count)
	}
	const dated = "20220712T090503.000700Z.mp4"
	for source, input := range map[string]string{
		"--start " + oracle.Start: "plain.mp4",
		"--start name":            dated,
		"--from-list times.csv":   "plain.mp4",
		"--from-video a.mkv":      "plain.mp4",
		"--from-klv":              "async.ts",
		"--from-klv=sync.ts":      "plain.mp4",
	} {
		t.Run(source, func(t *testing.T) {
			d := newDesk(t)
			d.write("times.csv", []byte(list))
			d.write(dated, shared.inputs["plain.mp4"])
			d.runQuietly(source + " FFMPEG -ss 2.1 -i " + input +
				" -vf fps=8 X264 out.mp4 -ss 1 -map 0:v -c copy copy.ts")
			d.areRight("out.mp4", "copy.ts")
		})
	}
}

func TestPolicyJudgesTheOutputs(t *testing.T) {
	d := newDesk(t)
	d.write("gaps.toml", []byte(`max-gap = "50ms"`))
	results := d.results("--policy gaps.toml FFMPEG -i a.ts -an -t 1 X264 all.mp4")
	mediatest.Equal(t, "is verified", true, results[0].Verified)

	e := d.try("mispstamp run --policy gaps.toml FFMPEG -i a.ts -an -t 1 -vf fps=10 X264 few.mp4")
	mediatest.Equal(t, "status", 1, e.Status)
	mediatest.Mentions(t, e.Log, "few.mp4", "gap: the frame comes 100ms after")

	d.write("typo.toml", []byte("maxgap = 1"))
	e = d.try("mispstamp run --policy typo.toml FFMPEG -i a.ts X264 none.mp4")
	mediatest.Equal(t, "status", 2, e.Status)
	mediatest.Mentions(t, e.Log, "line 1", "the nearest is max-gap")
}

func TestTimeSurvivesAMezzanine(t *testing.T) {
	d := newDesk(t)
	results := d.runQuietly("--verify FFMPEG -ss 1 -i a.ts -an -t 3 -fps_mode passthrough " +
		"-c:v mpeg4 -bf 2 -q:v 2 first.mp4")
	mediatest.Equal(t, "is verified", true, results[0].Verified)
	var want, got []uint64
	for _, number := range oracle.Numbers(t, d.path("first.mp4")) {
		want = append(want, ownCounts[number])
	}
	mediatest.Equal(t, "TAI time stamps", len(want), results[0].TAI)

	clitest.Must(t, os.Remove(d.path("a.ts")))
	d.runQuietly("FFMPEG -i first.mp4 -c:v mjpeg -q:v 2 -pix_fmt yuv420p -strict unofficial second.mov")
	d.runQuietly("FFMPEG -i second.mov X264 out.ts -ss 0.5 -c copy third.mov")
	got = oracle.Decode(t, d.path("out.ts"), 0).Counts()
	mediatest.Equal(t, "counts", want, got)
	d.runQuietly("FFMPEG -ss 0.5 -i third.mov -vf fps=10 X264 piece.ts")
	d.areRight("piece.ts")
}
