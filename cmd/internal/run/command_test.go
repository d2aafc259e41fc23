package run_test

import (
	"bytes"
	"os"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

func TestCommandWithNothingToStampJustRuns(t *testing.T) {
	t.Parallel()
	for name, line := range map[string]string{
		"version":        "-version",
		"help":           "-hide_banner -h muxer=mp4",
		"no output":      "-i a.ts",
		"sound":          "-i a.ts -vn -c:a pcm_s16le -t 0.1 -f s16le -",
		"sound by muxer": "-i a.ts -t 0.1 -c:a mp2 -f mp2 -",
		"only sound":     "-f lavfi -i sine=d=0.1 -c:a mp2 -fflags bitexact -f matroska -",
		"checksums":      "-i a.ts -t 0.2 -f framemd5 -",
		"unknown option": "-i a.ts -no_such_option 1 out.mp4",
		"no frames":      "-ss 20 -i a.mp4 -an X264 -y none.mp4",
		"none copied":    "-i a.mp4 -ss 20 -an -c copy -y none.mp4",
		"no value":       "-i a.ts out.mp4 -t",
		"no input":       "-i nothing.ts out.mp4",
		"no encoder":     "-i a.ts -c:v nothing out.mp4",
		"output exists":  "-n -i a.ts X264 a.mp4",
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			want, got := d.try("FFMPEG "+line), d.try("mispstamp run FFMPEG "+line)
			want.Log = addresses.ReplaceAllString(want.Log, "")
			got.Log = addresses.ReplaceAllString(got.Log, "")
			mediatest.Equal(t, "ending", want, got)
			mediatest.Equal(t, "a.mp4 is as it was", true,
				bytes.Equal(shared.inputs["a.mp4"], oracle.Read(t, d.path("a.mp4"))))
		})
	}
}

var addresses = regexp.MustCompile(`0x[0-9a-f]+`)

func TestArgumentsStayText(t *testing.T) {
	d := newDesk(t)
	const name = "it's $(touch x); é\n%d -i.mp4"
	d.write("in"+name, shared.inputs["a.mp4"])
	command := d.command("mispstamp run FFMPEG")
	command.Args = append(command.Args, "-i", "in"+name, "-t", "1", "-metadata", "title=Stream mapping:\n  a\n-i", name)
	mediatest.Equal(t, "ending", ending{}, d.finish(command))
	d.areRight(name)
	mediatest.Equal(t, "files", len(shared.inputs)+2, len(oracle.List(t, d.folder)))
}

func TestOwnReportAndProgressAreWritten(t *testing.T) {
	d := newDesk(t)
	command := d.command("mispstamp run TALKING -progress pipe:1 -i a.ts -t 1 X264 out.mp4")
	command.Env = append(os.Environ(), "FFREPORT=file=own.log:level=32")
	e := d.finish(command)
	mediatest.Mentions(t, e.Stdout, "progress=end")
	mediatest.Mentions(t, e.Log, "Stream mapping:", "out.mp4: stamped")
	mediatest.Mentions(t, string(oracle.Read(t, d.path("own.log"))), "Stream mapping:")
	d.areRight("out.mp4")
}

func TestAnyLevelOfTheLog(t *testing.T) {
	t.Parallel()
	for _, options := range []string{
		"-loglevel error", "-loglevel quiet -v info", "-loglevel repeat+level+verbose", "-v debug", "-v trace",
		"-report", "-v error -report -hide_banner -stats", "-debug_ts", "-benchmark -nostats",
	} {
		t.Run(options, func(t *testing.T) {
			d := newDesk(t)
			d.runQuietly("TALKING " + options + " -ss 1 -i a.mp4 -i a.ts -t 0.5 " +
				"-filter_complex [0:v]lutyuv=y=16 X264 " +
				"out.ts -map 1:v -t 0.5 -c copy copy.mp4 -map 1:v -t 0.5 X264 out.m3u8")
			d.areRight("out.ts", "copy.mp4", "out.m3u8")
		})
	}
}

// A build whose log has other words must not pass for one that writes no video.
func TestLogThatIsNotUnderstoodIsAFailure(t *testing.T) {
	d := newDesk(t)
	script := "#!/bin/sh\nreport=${FFREPORT#file=}\nunset FFREPORT\n" +
		"[ -z \"$report\" ] || echo \"Output #0, mp4, to 'out.mp4':\" >\"${report%:*}\"\n" +
		"exec " + d.program + " \"$@\"\n"
	d.write("script", []byte(script))
	d.do("install script odd")
	e := d.try("mispstamp run ./odd -v error -i a.ts -t 0.5 X264 out.mp4")
	mediatest.Equal(t, "status", 3, e.Status)
	mediatest.Mentions(t, e.Log, "out.mp4", "FFmpeg's log")
}

func TestBaseURLStays(t *testing.T) {
	d := newDesk(t)
	d.runQuietly("--verify FFMPEG -i a.ts X264 -hls_base_url media/v1/ -hls_list_size 0 " +
		"-master_pl_name top.m3u8 out.m3u8")
	d.areRight("out0.ts", "out1.ts")
	mediatest.Mentions(t, string(oracle.Read(t, d.path("out.m3u8"))), "\nmedia/v1/out0.ts\n", "\nmedia/v1/out1.ts\n")
}

func TestThumbnailAndAFailedBranchAreNoFailure(t *testing.T) {
	d := newDesk(t)
	results := d.run("FFMPEG -i a.ts -map 0:v -t 1 X264 -f tee out.ts|[onfail=ignore]absent/out.ts " +
		"-frames:v 1 -f mjpeg thumbnail.jpg")
	d.areRight("out.ts")
	mediatest.Equal(t, "the warning", warning.VideoSkipped, results[0].Warnings[0].Code)
}

func TestOutputThatCannotBeStampedIsRefusedFirst(t *testing.T) {
	t.Parallel()
	for line, words := range map[string]string{
		"X264 -movflags empty_moov -f mp4 -":           "-f mpegts - | ffmpeg -i - -c copy",
		"X264 -f flv rtmp://127.0.0.1:9/a/b":           "only MPEG-TS",
		"X264 -single_file 1 -hls_playlist 1 out.mpd":  "byte ranges",
		"X264 -encryption_scheme cenc-aes-ctr out.mp4": "encrypted samples",
		"X264 -hls_flags delete_segments out.m3u8":     "delete_segments",
		"-c:v mpeg4 out.mkv":                           "write MP4 or MOV",
		"-c:v mpeg4 out.avi":                           "write MP4 or MOV",
	} {
		t.Run(line, func(t *testing.T) {
			d := newDesk(t)
			e := d.try("mispstamp run FFMPEG -i a.ts X264 first.mp4 " + line)
			mediatest.Equal(t, "status", 2, e.Status)
			mediatest.Mentions(t, e.Log, words)
			mediatest.Equal(t, "files", len(shared.inputs), len(oracle.List(t, d.folder)))
		})
	}
}

func TestFailureLeavesTheOutputsAndNamesThem(t *testing.T) {
	d := newDesk(t)
	const line = "FFMPEG -i plain.mp4 -i a.ts -map 1:v X264 good.mp4 -map 0:v X264 -threads 1 "
	e := d.try("mispstamp run " + line + "bare.mp4")
	mediatest.Equal(t, "status", 3, e.Status)
	mediatest.Mentions(t, e.Log, "left as FFmpeg wrote them", "bare.mp4", "--from-klv")
	if strings.Contains(e.Log, "good.mp4") {
		t.Errorf("it names an output that is stamped: %s", e.Log)
	}
	d.areRight("good.mp4")
	d.do(line + "-y want.mp4")
	mediatest.Equal(t, "is as FFmpeg wrote it", true,
		bytes.Equal(oracle.Read(t, d.path("want.mp4")), oracle.Read(t, d.path("bare.mp4"))))
}

func TestKLVIsKeptBesideItsFrames(t *testing.T) {
	t.Parallel()
	const piece = " -vf trim=start_frame=60:end_frame=120,setpts=PTS-STARTPTS X264 "
	for name, c := range map[string]struct{ line, out string }{
		"synchronous":  {"-i sync.ts" + piece + "out.ts", "out.ts"},
		"asynchronous": {"-i async.ts" + piece + "out.ts", "out.ts"},
		"shifted copy": {"-i sync.ts -map 0 -c:d copy" + piece + "out.ts", "out.ts"},
		"HLS":          {"-i sync.ts" + piece + "-hls_time 1 -hls_list_size 0 out.m3u8", "out0.ts out1.ts"},
		"short HLS":    {"-i sync.ts" + piece + "-hls_time 1 -hls_list_size 1 out.m3u8", "out0.ts out1.ts"},
		"segments":     {"-i sync.ts" + piece + "-f segment -segment_time 0.9 out%d.ts", "out0.ts out1.ts"},
	} {
		t.Run(name, func(t *testing.T) {
			d := newDesk(t)
			d.run("--from-klv --keep-klv --verify FFMPEG " + c.line)
			var got []byte
			for out := range strings.FieldsSeq(c.out) {
				d.areRight(out)
				data, _ := oracle.Run(t, "ffmpeg", "-v", "error", "-i", d.path(out),
					"-map", "0:d", "-c", "copy", "-f", "data", "-")
				got = append(got, data...)
			}
			var want [][]byte
			for _, count := range ownCounts[60:120] {
				want = append(want, oracle.ST0601(count))
			}
			size := len(want[0])
			packets := slices.Collect(slices.Chunk(got, size))
			slices.SortFunc(packets, bytes.Compare) // the asynchronous come in decode order
			mediatest.Equal(t, "KLV", want, packets)
		})
	}
}
