package run_test

import (
	"bytes"
	"context"
	"encoding/json"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/cli"
	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// programVariable names an FFmpeg for these tests to run, from 6.1 on. Without it they run our own, without its filter.
const programVariable = "MISPSTAMP_TEST_FFMPEG"

func TestMain(m *testing.M) { clitest.Main(m, cli.Run) }

// The inputs show one scene, whose picture n was taken n/30 s after the start.
const (
	inputFrames = 150
	firstOfB    = 200
	pictures    = firstOfB + inputFrames
)

var ownCounts = oracle.Steady(pictures, 1, 30)

// What the words in capitals stand for in a command line. A coarser quantizer would blur the numbers of the pictures.
var shorthand = strings.NewReplacer(
	"X264", "-c:v libx264 -preset ultrafast -bf 2 -g 30 -qmax 16",
	"X265", "-c:v libx265 -preset ultrafast -x265-params log-level=none:qpmax=16",
	"TITLE", "color=lime:s=320x240:r=30",
)

var shared struct {
	sync.Once
	program string
	inputs  map[string][]byte
}

// prepare finds the program, and makes the inputs:
//
//   - a.ts has pictures from 0 with their stamps, and sound that begins first. So have a.mp4 and a.mkv.
//   - b.ts has those from firstOfB at the very same PTS.
//   - plain.mp4 is a.ts without stamps or sound, and sync.ts and async.ts have KLV in their place.
func prepare(t *testing.T) {
	t.Helper()
	if shared.program = os.Getenv(programVariable); shared.program == "" {
		bin := filepath.Join(oracle.Root(), "bin")
		oracle.Run(t, filepath.Join(oracle.Root(), "scripts", "ffmpeg-bsf.sh"), bin)
		shared.program = filepath.Join(bin, "ffmpeg")
	}
	scene := mediatest.Stamped(t, oracle.Scene(t, "scene.mp4", 1, pictures, oracle.Flying), "scene.mp4",
		mediatest.FromStart())
	piece := func(first int) string {
		trim := fmt.Sprintf("trim=start_frame=%d:end_frame=%d,setpts=PTS-STARTPTS", first, first+inputFrames)
		video := oracle.Make(t, "video.mp4", "-i {} -vf "+trim+" -preset veryfast -crf 18 -g 30 -udu_sei 1", scene)
		return oracle.Make(t, "piece.ts", "-itsoffset 0.2 -i {} -f lavfi -i sine=d=5 -c:v copy -c:a aac", video)
	}
	paths := map[string]string{"a.ts": piece(0), "b.ts": piece(firstOfB)}
	for _, name := range []string{"a.mp4", "a.mkv"} {
		paths[name] = oracle.Make(t, name, "-i {} -c copy", paths["a.ts"])
	}
	paths["plain.mp4"] = oracle.Make(t, "plain.mp4",
		"-i {} -an -c copy -bsf:v filter_units=remove_types=6", paths["a.ts"])
	var packets []oracle.KLV
	for i, count := range ownCounts[:inputFrames] {
		packets = append(packets, oracle.KLV{Frame: float64(i) * 1000 / 1001, Data: oracle.ST0601(count)})
	}
	paths["sync.ts"] = mediatest.WithKLV(t, paths["plain.mp4"], oracle.Synchronous, packets)
	paths["async.ts"] = mediatest.WithKLV(t, paths["plain.mp4"], oracle.Asynchronous, packets)
	shared.inputs = map[string][]byte{}
	for name, path := range paths {
		shared.inputs[name] = oracle.Read(t, path)
	}
}

// desk is a folder with the inputs, in which commands are run.
type desk struct {
	*testing.T
	folder  string
	program string
}

func newDesk(t *testing.T) *desk {
	t.Helper()
	oracle.Slow(t)
	t.Parallel()
	shared.Do(func() { prepare(t) })
	if shared.inputs == nil {
		t.Fatal("the inputs could not be made")
	}
	d := &desk{T: t, folder: t.TempDir(), program: shared.program}
	for name, data := range shared.inputs {
		d.write(name, data)
	}
	return d
}

func (d *desk) path(name string) string { return filepath.Join(d.folder, name) }

func (d *desk) write(name string, data []byte) {
	d.Helper()
	clitest.Must(d.T, os.WriteFile(d.path(name), data, 0o666))
}

// command returns one whose line is split at spaces. FFMPEG is the program, told to print only errors, and an
// underscore by itself joins two words with a space.
func (d *desk) command(line string) *exec.Cmd {
	var args []string
	for _, word := range strings.Fields(strings.ReplaceAll(shorthand.Replace(line), " _ ", "\x00")) {
		switch word {
		case "FFMPEG":
			args = append(args, d.program, "-v", "error")
		case "TALKING":
			args = append(args, d.program)
		default:
			args = append(args, strings.ReplaceAll(word, "\x00", " "))
		}
	}
	ctx, cancel := context.WithTimeout(d.Context(), 3*time.Minute) // so that a hang names its test
	d.Cleanup(cancel)
	command := exec.CommandContext(ctx, args[0], args[1:]...)
	command.Dir = d.folder
	return command
}

// ending is how a command has ended.
type ending struct {
	Status      int
	Stdout, Log string
}

func (d *desk) finish(command *exec.Cmd) ending {
	d.Helper()
	var stdout, log bytes.Buffer
	command.Stdout = &stdout
	command.Stderr = &log
	if err := command.Run(); command.ProcessState == nil {
		d.Fatal(err)
	}
	return ending{command.ProcessState.ExitCode(), stdout.String(), log.String()}
}

// withoutFFmpegs returns the ending with only our own lines in its log.
func (e ending) withoutFFmpegs() ending {
	e.Log = strings.Join(regexp.MustCompile(`(?m)^mispstamp.*`).FindAllString(e.Log, -1), "\n")
	return e
}

// try runs a command line, whatever its status.
func (d *desk) try(line string) ending {
	d.Helper()
	return d.finish(d.command(line))
}

// do runs one that must succeed.
func (d *desk) do(line string) ending {
	d.Helper()
	e := d.try(line)
	if e.Status != 0 {
		d.Fatalf("%s: status %d\n%s", line, e.Status, e.Log)
	}
	return e
}

// result is a line of --json.
type result struct {
	Out             string
	Exit            int
	Frames, Stamped int
	TAI, KLV        int
	Verified        bool
	Warnings        []warning.Warning
}

// results puts mispstamp run --json before a command line, and returns the result of each output.
func (d *desk) results(line string) (results []result) {
	d.Helper()
	for text := range strings.Lines(d.do("mispstamp run --json " + line).Stdout) {
		var r result
		clitest.Must(d.T, json.Unmarshal([]byte(text), &r))
		results = append(results, r)
	}
	return results
}

// run is results for a line that must have some.
func (d *desk) run(line string) []result {
	d.Helper()
	results := d.results(line)
	if len(results) == 0 {
		d.Fatal("no output is reported")
	}
	return results
}

// runQuietly is run for a line that must give no warning.
func (d *desk) runQuietly(line string) []result {
	d.Helper()
	results := d.run(line)
	for _, r := range results {
		for _, w := range r.Warnings {
			d.Errorf("warning: %s", w.Message)
		}
	}
	return results
}

// isTitle reports whether the number that the oracle reads in a frame is that of no picture.
func isTitle(number int) bool { return number < 0 || number >= pictures }

// wrongFrames returns those of a file whose stamps are not right for the pictures that they show. Among the frames in a
// row that show one picture, one must have its count, and the counts must rise. A title has none.
func (d *desk) wrongFrames(name string) (wrong []int) {
	d.Helper()
	numbers, counts := oracle.Numbers(d, d.path(name)), oracle.Decode(d, d.path(name), 0).Counts()
	if len(numbers) != len(counts) || len(counts) == 0 {
		d.Fatalf("%s: %d counts for %d frames", name, len(counts), len(numbers))
	}
	for first, end := 0, 0; first < len(numbers); first = end {
		for end < len(numbers) && numbers[end] == numbers[first] {
			end++
		}
		run := counts[first:end]
		isRight := slices.Max(run) == 0
		if !isTitle(numbers[first]) {
			isRising := slices.IsSorted(run) && len(slices.Compact(slices.Clone(run))) == len(run)
			isRight = isRising && run[0] != 0 && slices.Contains(run, ownCounts[numbers[first]])
		}
		for frame := first; frame < end && !isRight; frame++ {
			wrong = append(wrong, frame)
			if len(wrong) < 5 {
				d.Logf("frame %d shows picture %d, and has the time of %.2f",
					frame, numbers[frame], float64(int64(counts[frame]-ownCounts[0]))*30/1e6)
			}
		}
	}
	return wrong
}

// areRight checks that each frame of some files has its picture's time.
func (d *desk) areRight(names ...string) {
	d.Helper()
	for _, name := range names {
		if wrong := d.wrongFrames(name); len(wrong) > 0 {
			d.Errorf("%s has wrong stamps in the frames %v", name, wrong)
		}
	}
}

// flagged returns the frames of a file that have the discontinuity bit.
func (d *desk) flagged(name string) (frames []int) {
	d.Helper()
	for i, s := range oracle.Decode(d, d.path(name), 0).Stamps {
		if s.Status&0x40 != 0 {
			frames = append(frames, i)
		}
	}
	return frames
}
