package bsf_test

import (
	"io"
	"os"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

func TestHelpListsTheOptionsOfTheManual(t *testing.T) {
	names := func(pattern string, text []byte) (names []string) {
		for _, match := range regexp.MustCompile(pattern).FindAllSubmatch(text, -1) {
			names = append(names, string(match[1]))
		}
		slices.Sort(names)
		return names
	}
	help, _ := oracle.Run(t, patched, "-h", "bsf=misp_stamp")
	mentions(t, string(help), "mpeg2video h264 hevc")
	mentions(t, string(help), "-from_video")
	table := regexp.MustCompile(`(?s)\| Options \|.*?\n\n`).Find(oracle.Read(t, oracle.Root()+"/docs/transcodes.md"))
	equal(t, "options", names("`(\\w+)`", table), names(`(?m)^  -(\w+) `, help))
}

func TestAFailureStopsFFmpegWithOneLine(t *testing.T) {
	oracle.Slow(t)
	plain := oracle.Fixture("h264")
	stamped := inserted(t, plain, "in.mp4", media.Options{})
	short, _ := list(t, oracle.Frames-1)
	long, _ := list(t, oracle.Frames+1)
	for _, c := range []struct{ in, options, words string }{
		{plain, "locked=1", "no source of time; give one of start, from_klv"},
		{plain, start + ":from_video=" + plain, "several sources of time"},
		{plain, start + ":from_list=" + long, "start goes only with times from zero"},
		{plain, "from_camera=true", "name the input file with from_camera"},
		{plain, "start=noon", `start: `},
		{plain, "mode=erase", "mode=erase is not one of"},
		{plain, start + ":scale=tai", "scale: "},
		{plain, start + ":follow_clock=1", "follow_clock goes only with start=now"},
		{plain, start + ":nano=1", "only for H.265; drop nano"},
		{plain, start + ":mode=strip", "start does not go with mode=strip"},
		{plain, "mode=extract", "needs file="},
		{plain, "mode=extract:file=" + plain + "/rows", "not a directory"},
		{plain, "mode=extract:file=/dev/full", "no space left"},
		{plain, "from_video=" + oracle.Temp(t, "absent.ts"), "absent.ts: no such file"},
		{plain, "from_video=" + plain, "it has no time stamps"},
		{plain, "from_klv=" + plain, "KLV"},
		{plain, "from_klv=true", "KLV"},
		{plain, "from_video=" + twoStreams(t), "cannot be told; choose with source_stream"},
		{plain, "from_list=" + short, "too few rows"},
		{plain, "from_list=" + long, "too many rows"},
		{stamped, start, "already has time stamps; use existing=replace"},
	} {
		for _, codec := range []string{"copy", "libx264"} {
			if c.in == stamped && codec != "copy" {
				continue // an encoder drops the stamps
			}
			command, stderr := ffmpeg(t, patched, "-i {} -c:v "+codec+" -bsf:v misp_stamp={} {}",
				c.in, c.options, oracle.Temp(t, "out.ts"))
			_ = command.Run()
			lines := slices.DeleteFunc(filterLines(stderr), func(line string) bool {
				return !strings.Contains(line, "[error]")
			})
			if command.ProcessState.ExitCode() <= 0 || len(lines) != 1 || !strings.Contains(lines[0], c.words) {
				t.Errorf("%s with %s: %v, and one line should say %q:\n%s",
					c.options, codec, command.ProcessState, c.words, stderr)
			}
		}
	}
}

func TestFFmpegRefusesAnUnknownOption(t *testing.T) {
	command, stderr := ffmpeg(t, patched, "-i {} -c copy -bsf:v misp_stamp=begin=now -f null -", oracle.Fixture("h264"))
	if command.Run() == nil {
		t.Error("it was not refused")
	}
	mentions(t, stderr.String(), "'begin' not found")
}

// disturbed runs an endless copy to standard output, disturbs it once it is under way, and says how it ended.
func disturbed(t *testing.T, program, output string, disturb func(*os.Process, io.Closer) error) (state, log string) {
	t.Helper()
	command, stderr := ffmpeg(t, program, "-v info -stream_loop -1 -i {} -an -c copy "+output, oracle.Fixture("h264"))
	stdout, err := command.StdoutPipe()
	must(t, err)
	must(t, command.Start())
	if _, err = io.CopyN(io.Discard, stdout, 1<<20); err == nil {
		err = disturb(command.Process, stdout)
	}
	if err != nil {
		_ = command.Process.Kill()
	}
	_, _ = io.Copy(io.Discard, stdout)
	_ = command.Wait()
	if err != nil {
		t.Fatalf("%v\n%s", err, stderr)
	}
	return command.ProcessState.String(), stderr.String()
}

func closePipe(_ *os.Process, stdout io.Closer) error { return stdout.Close() }

func TestEndsAsTheUnpatchedFFmpegDoes(t *testing.T) {
	oracle.Slow(t)
	for words, disturb := range map[string]func(*os.Process, io.Closer) error{
		"Exiting normally, received signal 2": func(p *os.Process, _ io.Closer) error {
			return p.Signal(syscall.SIGINT)
		},
		"Exiting normally, received signal 15": func(p *os.Process, _ io.Closer) error {
			return p.Signal(syscall.SIGTERM)
		},
		"Broken pipe": closePipe,
	} {
		want, _ := disturbed(t, unpatched, "-f mpegts -", disturb)
		got, log := disturbed(t, patched, "-bsf:v misp_stamp="+start+" -f mpegts -", disturb)
		equal(t, words, want, got)
		mentions(t, log, words)
	}
}

func TestRowsToAClosedPipeFailWithoutASignal(t *testing.T) {
	oracle.Slow(t)
	state, log := disturbed(t, patched, "-bsf:v misp_stamp=mode=extract:file=- -f null -", closePipe)
	mentions(t, state, "exit status")
	mentions(t, log, "-: broken pipe")
}

func TestRowsDoNotReplaceAnInput(t *testing.T) {
	in := oracle.In(t, "h264", "ts")
	before := oracle.Read(t, in)
	command, stderr := ffmpeg(t, patched, "-i {} -c copy -bsf:v misp_stamp=mode=extract:file={} -f null -", in, in)
	if command.Run() == nil {
		t.Error("it was not refused")
	}
	mentions(t, stderr.String(), "it is an input")
	equal(t, "the input's size", len(before), len(oracle.Read(t, in)))
}
