package job_test

import (
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestResumingAfterAMove(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		list := []byte("misp_us\n")
		for _, count := range oracle.Steady(oracle.Frames, 1001, 30000) {
			list = fmt.Appendln(list, count)
		}
		jobIn := func(folder, in, list string) *job.Job {
			folder, err := filepath.Abs(folder)
			must(t, err)
			return insert(folder+"/"+in, folder+"/out/a.mp4", "from-list="+folder+"/"+list)
		}
		// These have one size and one time, as the files of a camera whose clock was never set.
		for name, data := range map[string][]byte{
			"a.mp4": clip(t, "h264"),
			"b.mp4": clip(t, "h264"),
			"a.txt": list,
			"b.txt": list,
		} {
			put(t, "old/"+name, data)
			must(t, os.Chtimes("old/"+name, time.Time{}, time.Unix(315532800, 0)))
		}
		expect(t, runner, jobIn("old", "a.mp4", "a.txt"), job.Done, "")
		must(t, os.Rename("old", "new"))
		expect(t, runner, jobIn("new", "a.mp4", "a.txt"), job.Skipped, "")
		expect(t, runner, jobIn("new", "b.mp4", "a.txt"), job.Failed, "it exists")
		expect(t, runner, jobIn("new", "a.mp4", "b.txt"), job.Done, "")
	})
}

func TestResumingAfterOnlyTheInputHasMoved(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		must(t, os.Chtimes("in.mp4", time.Time{}, time.Unix(1657616703, 123456789)))
		expect(t, runner, insert("in.mp4", "out.mp4"), job.Done, "")
		must(t, os.Rename("in.mp4", "moved.mp4"))
		expect(t, runner, insert("moved.mp4", "out.mp4"), job.Skipped, "")
		expect(t, runner, insert("moved.mp4", "out.mp4", "locked=true"), job.Failed, "it exists")
	})
}

func TestAnotherInputIsNotTakenForOneThatHasMoved(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		segment := oracle.Read(t, oracle.In(t, "h264", "ts"))
		for _, camera := range []string{"a", "b"} {
			put(t, camera+"/0.ts", segment)
			put(t, camera+"/index.m3u8", hls("0.ts"))
			must(t, os.Chtimes(camera+"/index.m3u8", time.Time{}, time.Unix(1657616703, 123456789)))
		}
		expect(t, runner, insert("a/index.m3u8", "out.ts"), job.Done, "")
		expect(t, runner, insert("b/index.m3u8", "out.ts"), job.Failed, "it exists")
		expect(t, runner, insert("b/index.m3u8", "out.ts", "overwrite=true"), job.Done, "")

		expect(t, runner, insert("a/0.ts", "a/out/0.ts"), job.Done, "")
		must(t, os.Rename("a/out", "b/out"))
		put(t, "b/0.ts", oracle.Read(t, oracle.In(t, "h265", "ts")))
		expect(t, runner, insert("b/0.ts", "b/out/0.ts"), job.Failed, "it exists")
	})
}

func TestSkippedJobRepeatsItsWarnings(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		for _, name := range []string{"a.txt", strings.Repeat("<é", 80)} {
			var list []byte
			for i := range oracle.Frames { // in seconds that may be Unix or GPS time, and going back
				list = fmt.Appendf(list, "1657616703.%03d\n", 999-33*i)
			}
			put(t, "private/"+name, list)
			j := insert("in.mp4", name+".mp4", "from-list=private/"+name)
			first := runner.Run(t.Context(), j, nil)
			again := runner.Run(t.Context(), j, nil)
			if len(first.Warnings) != 2 || again.Status != job.Skipped || len(again.Warnings) != 1 ||
				strings.Contains(again.Warnings[0], "private") {
				t.Fatalf("%q, and then %s with %q", first.Warnings, again.Status, again.Warnings)
			} else if name == "a.txt" {
				mediatest.Mentions(t, again.Warnings[0], "when it was made", "a.txt", "Unix", "not-increasing")
			}
		}
	})
}

func TestAChangedSegmentIsNoticed(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		put(t, "a/0.ts", oracle.Read(t, oracle.In(t, "h264", "ts")))
		put(t, "a/index.m3u8", hls("0.ts"))
		expect(t, runner, insert("a/index.m3u8", "out.ts"), job.Done, "")
		expect(t, runner, insert("a/index.m3u8", "out.ts"), job.Skipped, "")
		put(t, "a/0.ts", oracle.Read(t, oracle.In(t, "h265", "ts")))
		expect(t, runner, insert("a/index.m3u8", "out.ts"), job.Done, "")
		must(t, os.Remove("a/0.ts"))
		expect(t, runner, insert("a/index.m3u8", "out.ts"), job.Failed, "0.ts")
	})
}

func TestAReceiptThatKnowsNoSegmentsStillCounts(t *testing.T) {
	t.Chdir(t.TempDir())
	runner := job.Runner{Sidecars: true}
	put(t, "0.ts", oracle.Read(t, oracle.In(t, "h264", "ts")))
	put(t, "index.m3u8", hls("0.ts"))
	expect(t, runner, insert("index.m3u8", "out.ts"), job.Done, "")
	sidecars, err := filepath.Glob(".mispstamp-*.json")
	must(t, err)
	receipt := oracle.Read(t, sidecars[0])
	earlier := regexp.MustCompile(`,"parts":"\w+"`).ReplaceAll(receipt, nil)
	if len(earlier) == len(receipt) {
		t.Fatalf("it has no parts: %s", receipt)
	}
	put(t, sidecars[0], earlier)
	expect(t, runner, insert("index.m3u8", "out.ts"), job.Skipped, "")
}

func TestAnOutputOfManyFilesIsNotMadeTwice(t *testing.T) {
	onBothFileSystems(t, func(t *testing.T, runner job.Runner) {
		for _, j := range []*job.Job{
			insert("in.mp4", "hls/out.m3u8"),
			insert("in.mp4", "dash/out.mpd"),
			insert("hls/out.m3u8", "spliced/out.m3u8", "existing=replace"),
		} {
			expect(t, runner, j, job.Done, "")
			expect(t, runner, j, job.Skipped, "")
		}
	})
}
