package main

import (
	"cmp"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// A clip is a few seconds of video and AAC, which stream copy repeats to any length.
type clip struct {
	name    string
	picture string // a lavfi graph
	codec   string // ffmpeg's options
	percent int64  // of -megabytes
	plays   int64  // if it has a length of its own
	pairs   int    // if it takes too long for -runs
}

// The noise gives the encoders something to spend their bit rate on.
const fullHD = "testsrc2=size=1920x1080:rate=30,noise=alls=12:allf=t"

var (
	h264 = clip{"h264", fullHD, "-c:v libx264 -preset superfast -b:v 8M", 100, 0, 0}
	h265 = clip{
		"h265", fullHD, "-c:v libx265 -preset ultrafast -b:v 8M -x265-params log-level=none:open-gop=0", 100, 0, 0,
	}
	mpeg2 = clip{"mpeg2", fullHD, "-c:v mpeg2video -bf 2 -b:v 15M", 100, 0, 0}
	// Tiny frames show the cost of each frame rather than of each byte. At full size there would be millions.
	tiny = clip{"tiny", "testsrc2=size=96x64:rate=30", "-c:v libx264 -crf 36 -b:a 16k", 5, 0, 0}
	// A group of pictures of this has about 200 kB.
	rung = clip{"rung", "testsrc2=size=640x360:rate=30,noise=alls=12:allf=t", "-c:v libx264 -b:v 1600k", 0, 0, 0}

	tenSeconds  = h264.lasting("10s", 10*time.Second, 0)
	minute      = h264.lasting("1min", time.Minute, 0)
	fiveMinutes = h264.lasting("5min", 5*time.Minute, 3)
	tenHours    = tiny.lasting("10h", 10*time.Hour, 1)
)

// playTime is a whole number of both pictures and AAC frames, so that the plays of a clip join without a gap.
const playTime = 3200 * time.Millisecond

func (c clip) lasting(name string, length time.Duration, pairs int) clip {
	c.name = c.name + "-" + name
	c.plays = int64((length + playTime/2) / playTime)
	c.pairs = pairs
	return c
}

// An input is a clip in a container.
type input struct {
	clip      clip
	container string
}

func (in input) String() string { return in.clip.name + "." + in.container }

// A variant is a form in which a command reads an input.
type variant string

const (
	plain      variant = "plain"
	tenth      variant = "tenth" // of plain's length
	stamped    variant = "stamped"
	withTAI    variant = "tai"
	listed     variant = "list"       // of stamped's stamps
	cued       variant = "cues"       // with the date in subtitles beside it
	transcoded variant = "transcoded" // smaller, with other groups of pictures
	clips      variant = "clips"      // a folder of short ones
	fewClips   variant = "few"

	ladder      variant = "ladder" // a folder of HLS
	shortLadder variant = "short-ladder"
	longLadder  variant = "long-ladder"
)

// A bench makes files in its work folder, and measures commands on them.
type bench struct {
	options
	work string
}

// folder holds all of an input's files.
func (b bench) folder(in input) string { return filepath.Join(b.work, in.String()) }

// file returns the path of a variant of in, making it the first time.
func (b bench) file(ctx context.Context, in input, v variant) (string, error) {
	path := filepath.Join(b.folder(in), string(v)+"."+in.container)
	if v == listed {
		path += ".csv"
	}
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	if count := map[variant]int{clips: clipCount, fewClips: clipCount / 10}[v]; count > 0 {
		return path, b.makeClips(ctx, in, path, count)
	}
	if count := segmentCounts[v]; count > 0 {
		return path, b.makeLadder(ctx, in, path, count)
	}
	if how, ok := derivations[v]; ok {
		return path, b.derive(ctx, in, how, path)
	}
	if v == cued {
		return path, b.makeCued(ctx, in, path)
	}

	seed, err := b.seed(ctx, in.clip)
	if err != nil {
		return "", err
	}
	if v == transcoded {
		small := filepath.Join(b.folder(in), "small.mp4")
		err := b.encode(ctx, "-i IN -vf scale=iw*2/3:-2 -c:v libx264 -preset superfast -g 48 -c:a copy OUT",
			seed, small)
		if err != nil {
			return "", err
		}
		seed = small
	}
	size, err := fileSize(seed)
	if err != nil {
		return "", err
	}
	// Counting in tenths makes the whole exactly ten times as long as its tenth.
	tenthBytes := b.megabytes * 1e6 * in.clip.percent / 100 / 10
	plays := max(1, (tenthBytes+size/2)/size)
	if v == plain {
		plays *= 10
	}
	plays = cmp.Or(in.clip.plays, plays)
	return path, b.encode(ctx, fmt.Sprintf("-stream_loop %d -i IN -map 0 -c copy OUT", plays-1), seed, path)
}

// seed returns the path of one play of c, encoding it the first time.
func (b bench) seed(ctx context.Context, c clip) (string, error) {
	path := filepath.Join(b.work, c.name+"-seed.mp4")
	if _, err := os.Stat(path); err == nil {
		return path, nil
	}
	return path, b.encode(ctx, strings.Join([]string{
		"-f lavfi -i", c.picture, "-f lavfi -i sine=sample_rate=48000 -t",
		fmt.Sprint(playTime.Seconds()), "-pix_fmt yuv420p -g 32 -c:a aac", c.codec, "OUT",
	}, " "), "", path)
}

func (b bench) encode(ctx context.Context, arguments, in, out string) error {
	_, err := execute(ctx, append([]string{b.encoder}, b.expand("-nostdin -v error "+arguments, in, out)...))
	return err
}

// fileSize also takes a folder, and adds up what is in it.
func fileSize(path string) (total int64, err error) {
	err = filepath.Walk(path, func(_ string, info os.FileInfo, err error) error {
		if err == nil && !info.IsDir() {
			total += info.Size()
		}
		return err
	})
	return total, errors.WithStack(err)
}
