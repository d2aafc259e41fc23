package cli_test

import (
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestRecipes(t *testing.T) {
	oracle.Slow(t)
	root, work := oracle.Root(), t.TempDir()
	clip := oracle.Read(t, oracle.Fixture("h264"))
	uav := oracle.Read(t, mediatest.WithKLV(t, oracle.Fixture("h264"), oracle.Synchronous, mediatest.EveryFrame()))
	times := []byte("utc\n")
	first := time.Date(2022, 7, 12, 9, 5, 3, 700e3, time.UTC)
	for i := range time.Duration(oracle.Frames) {
		times = fmt.Appendln(times, first.Add(i*1001*time.Second/30000).Format(time.RFC3339Nano))
	}
	clitest.Must(t, os.Mkdir(work+"/flights", 0o777))
	for name, data := range map[string][]byte{
		"clip.mp4": clip, "uav.ts": uav, "flights/a.ts": uav, "times.csv": times, "DJI_0001.MP4": clip,
		"DJI_0001.SRT": []byte("1\n00:00:00,000 --> 00:00:00,033\n2022-07-12 11:05:03,000,700\n"),
	} {
		clitest.Must(t, os.WriteFile(filepath.Join(work, name), data, 0o666))
	}
	// The README names its programs and its sample from the checkout, and its first block builds those.
	clitest.Must(t, os.Symlink(root+"/testdata", work+"/testdata"))
	blocks := func(page string) []string { return captures("(?s)```sh\n(.*?)```", string(oracle.Read(t, root+page))) }
	readme := strings.ReplaceAll(blocks("/README.md")[1], "bin/mispstamp", "mispstamp")
	for _, block := range append(blocks("/docs/recipes.md"), readme) {
		shell := exec.CommandContext(t.Context(), "bash", "-euxc", block)
		shell.Dir = work
		if output, err := shell.CombinedOutput(); err != nil {
			t.Fatalf("%v:\n%s", err, output)
		}
	}
	klv := mediatest.Uneven()
	for name, want := range map[string][]uint64{
		"stamped.ts":  klv,
		"labelled.ts": klv,
		"done/a.ts":   klv,
		"whole.ts":    klv,
		"dji.mp4":     mediatest.NTSC,
		"logged.mp4":  mediatest.NTSC,
	} {
		mediatest.Equal(t, name, want, oracle.Decode(t, filepath.Join(work, name), 0).Counts())
	}
	mediatest.Equal(t, "HLS", oracle.Decode(t, work+"/dated.mp4", 0).Counts(),
		oracle.Decode(t, work+"/clip.m3u8", 0).Counts())
	mediatest.Equal(t, "the README's", oracle.Decode(t, work+"/out.mp4", 0).Counts(),
		oracle.Decode(t, work+"/hevc.mp4", 0).Counts())
	mediatest.Equal(t, "the transcode", mediatest.NTSC[:1], oracle.Decode(t, work+"/small.mp4", 0).Counts()[:1])
}
