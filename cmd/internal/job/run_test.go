package job_test

import (
	"bytes"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/spf13/pflag"
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func put(t *testing.T, path string, data []byte) {
	t.Helper()
	must(t, os.MkdirAll(filepath.Dir(path), 0o777))
	must(t, os.WriteFile(path, data, 0o666))
}

func clip(t *testing.T, codec string) []byte { return oracle.Read(t, oracle.Fixture(codec)) }

// insert returns a job with options of the form NAME=VALUE. It has a start unless the first is another source.
func insert(in, out string, options ...string) *job.Job {
	flags := job.Flags{}
	if len(options) == 0 || !strings.HasPrefix(options[0], "from-") {
		flags["start"] = []string{oracle.Start}
	}
	for _, option := range options {
		name, value, _ := strings.Cut(option, "=")
		flags[name] = append(flags[name], value)
	}
	return &job.Job{Version: 1, Operation: job.Insert, In: in, Out: out, Flags: flags}
}

func expect(t *testing.T, runner job.Runner, j *job.Job, status job.Status, words string) {
	t.Helper()
	if r := runner.Run(t.Context(), j, nil); r.Status != status || !strings.Contains(r.Error, words) {
		t.Errorf("%v: %s %q; want %s %q", *j, r.Status, r.Error, status, words)
	}
}

// onBothFileSystems runs a test in a folder that holds in.mp4, with extended attributes and without.
func onBothFileSystems(t *testing.T, test func(t *testing.T, runner job.Runner)) {
	for _, kind := range []string{"attributes", "sidecars"} {
		t.Run(kind, func(t *testing.T) {
			t.Chdir(t.TempDir())
			put(t, "in.mp4", clip(t, "h264"))
			test(t, job.Runner{Sidecars: kind == "sidecars"})
		})
	}
}

func TestOnlyWhatChangedIsRedone(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		expect(t, runner, insert("in.mp4", "out.ts"), job.Done, "")
		expect(t, runner, insert("in.mp4", "out.ts", "overwrite=true"), job.Skipped, "")
		expect(t, runner, insert("in.mp4", "out.ts", "locked=true"), job.Done, "")
		put(t, "in.mp4", clip(t, "h265"))
		expect(t, runner, insert("in.mp4", "out.ts", "locked=true"), job.Done, "")
		got := oracle.Decode(t, "out.ts", 0).Stamps[0]
		if got.Status != 0x1F || oracle.Probe(t, "out.ts").Streams[0].Codec != "hevc" {
			t.Errorf("the output is not of the last input and options: %+v", got)
		}

		second := insert("in.mp4", "second.ts", "from-video=out.ts")
		expect(t, runner, second, job.Done, "")
		expect(t, runner, second, job.Skipped, "")
		expect(t, runner, insert("in.mp4", "out.ts", "timecode=stamp"), job.Done, "")
		expect(t, runner, second, job.Done, "")
	})
}

func TestForeignOutputIsKept(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		expect(t, runner, insert("in.mp4", "out.ts"), job.Done, "")
		expect(t, runner, insert(oracle.Fixture("h265"), "out.ts"), job.Failed, "-y")
		put(t, "out.ts", []byte("edited"))
		expect(t, runner, insert("in.mp4", "out.ts"), job.Failed, "-y")
		if string(oracle.Read(t, "out.ts")) != "edited" {
			t.Error("it was replaced")
		}
		expect(t, runner, insert("in.mp4", "out.ts", "overwrite=true"), job.Done, "")
	})
}

func TestInPlace(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		expect(t, runner, insert("in.mp4", "in.mp4"), job.Failed, "-y")
		expect(t, runner, insert("in.mp4", "in.mp4", "overwrite=true"), job.Done, "")
		expect(t, runner, insert("in.mp4", "in.mp4", "overwrite=true"), job.Skipped, "")
		expect(t, runner, insert("in.mp4", "in.mp4", "existing=replace"), job.Failed, "-y")
		got := oracle.Decode(t, "in.mp4", 0).Counts()
		if !slices.Equal(got, oracle.Steady(oracle.Frames, 1001, 30000)) {
			t.Errorf("counts: %v", got)
		}
	})
}

func TestRunningTwiceAtOnceIsHarmless(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		// The second run begins and ends while the first is at work.
		j := insert("in.mp4", "out.ts")
		overtake := sync.OnceFunc(func() { expect(t, runner, j, job.Done, "") })
		if r := runner.Run(t.Context(), j, func(done, _ int64) {
			if done > 0 {
				overtake()
			}
		}); r.Status != job.Skipped {
			t.Errorf("the slower run: %+v", r)
		}
		expect(t, runner, j, job.Skipped, "")
	})
}

func TestKillBetweenSidecarAndRename(t *testing.T) {
	runner := job.Runner{Sidecars: true}
	t.Chdir(t.TempDir())
	in := oracle.Fixture("h264")
	expect(t, runner, insert(in, "out.ts"), job.Done, "")
	must(t, os.Link("out.ts", "old"))
	expect(t, runner, insert(in, "out.ts", "timecode=stamp"), job.Done, "")
	changed := oracle.Read(t, "out.ts")
	must(t, os.Rename("old", "out.ts"))
	expect(t, runner, insert(in, "out.ts", "timecode=stamp"), job.Done, "")
	if files := oracle.List(t, "."); len(files) != 2 || !bytes.Equal(oracle.Read(t, "out.ts"), changed) {
		t.Errorf("files: %v", files)
	}
}

// A worker keeps a job under its root by these two lists, so no flag that names a file may be missing from them.
func TestEveryFileFlagIsKnownAsOne(t *testing.T) {
	for _, operation := range job.Operations {
		operation.FlagSet(&job.Settings{}).VisitAll(func(flag *pflag.Flag) {
			if !strings.Contains(flag.Usage, "FILE") {
				return
			}
			var s job.Settings
			if err := operation.FlagSet(&s).Set(flag.Name, "a"); err != nil || len(s.Paths()) != 1 {
				t.Errorf("--%s is not among the files of the settings: %v", flag.Name, err)
			}
			j := job.Job{Flags: job.Flags{flag.Name: {"a"}}}
			if mapped := j.MapFiles(strings.ToUpper); mapped.Flags[flag.Name][0] != "A" {
				t.Errorf("--%s is not mapped", flag.Name)
			}
		})
	}
}
