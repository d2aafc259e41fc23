package run_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
)

var (
	firstSeed = flag.Int("seed", 0, "the first seed of the composed command lines")
	seeds     = flag.Int("seeds", 60, "how many command lines are composed")
)

// composer makes up a command line.
type composer struct{ *rand.Rand }

// one returns one of some choices, in which each # becomes a time in the first seconds.
func (c composer) one(choices ...string) string {
	choice := choices[c.IntN(len(choices))]
	for strings.Contains(choice, "#") {
		choice = strings.Replace(choice, "#", fmt.Sprintf("%.3f", 0.1+1.1*c.Float64()), 1)
	}
	return choice
}

func (c composer) input(name string) string {
	return c.one("", "", "-ss #", "-ss # -t 3", "-noaccurate_seek -ss #", "-itsoffset #", "-to 4", "-fflags +genpts") +
		" -i " + name
}

// filters returns a chain that leaves the colour in the middle of the picture.
func (c composer) filters() string {
	chain := []string{"null"}
	for range c.IntN(4) {
		chain = append(chain, c.one(
			"fps=10", "fps=24", "fps=50", "fps=30000/1001:round=up", "framestep=3", "yadif=1", "mpdecimate", "decimate",
			"trim=start=#", "trim=start_frame=7", "setpts=PTS-STARTPTS", "setpts=2*PTS", "setpts=PTS/2", "settb=1/1000",
			`select=not(between(n\,5\,12))`, `select=not(between(n\,9\,14)),setpts=N/30/TB`, "shuffleframes=1|0",
			"loop=1:5:2,setpts=N/30/TB", "tpad=start=3:start_mode=clone", "tpad=stop=4:color=lime", "thumbnail=4",
			"crop=200:150,scale=320:240,setsar=1", "hflip", "hqdn3d=2:0:0:0.001", "tmix=1",
		))
	}
	return strings.Join(chain, ",")
}

// output returns its options, and its name.
func (c composer) output(number int) (options, name string) {
	options = c.one("", "", "-ss #", "-t 2", "-frames:v 20") + " " +
		c.one("", "", "-r 25", "-r 12", "-r 60", "-fps_mode passthrough", "-fps_mode vfr", "-fps_mode cfr") + " " +
		c.one("X264", "X264", "X264 -bf 0", "X265")
	return options, fmt.Sprint("out", number, c.one(".mp4", ".ts", ".mkv", ".mov"))
}

// line returns the arguments, and the outputs.
func (c composer) line() (line string, outputs []string) {
	line = c.input(c.one("a.ts", "a.mp4", "a.mkv"))
	isJoined := c.IntN(4) == 0
	if isJoined {
		line += " " + c.input(c.one("b.ts", "a.ts")) + " -filter_complex [0:v]" + c.filters() + "[a];[1:v]" +
			c.filters() + "[b];[a][b]concat,settb=AVTB -an"
	}
	count := 1 + c.IntN(2)
	if isJoined { // FFmpeg 9.0 can deadlock if an input of concat goes into another output too
		count = 1
	}
	for number := range count {
		options, name := c.output(number)
		switch {
		case isJoined:
		case c.IntN(6) == 0:
			options = "-map 0:v -c copy " + c.one("", "-ss #", "-t 2")
		default:
			options += c.one(" -map 0:v", " -map 0 -c:a aac") + " -vf " + c.filters()
		}
		line += " " + options + " " + name
		outputs = append(outputs, name)
	}
	return line, outputs
}

// hasFrames reports whether an output has any video. The filters may have left none.
func (d *desk) hasFrames(name string) bool {
	return d.try("ffprobe -v quiet -select_streams v -show_packets "+name).Stdout != ""
}

// The truth is the number in each picture's colour.
func TestComposedCommandLines(t *testing.T) {
	t.Parallel()
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		t.Run(fmt.Sprint(seed), func(t *testing.T) {
			d := newDesk(t)
			line, outputs := composer{rand.New(rand.NewPCG(uint64(seed), 0))}.line()
			t.Log(line)
			results := d.results("FFMPEG " + line)
			for _, name := range outputs {
				i := slices.IndexFunc(results, func(r result) bool { return r.Out == name })
				if i < 0 {
					mediatest.Equal(t, "frames of "+name+", which is not reported", false, d.hasFrames(name))
					continue
				}
				r := results[i]
				if covered := d.isRightOrCovered(r.Out, r.Warnings); covered > 0 {
					t.Logf("%s: %d of %d frames are wrong", r.Out, covered, r.Frames)
				}
			}
		})
	}
}
