// Bench times mispstamp beside FFmpeg, and prints a Markdown table of time ratios and peak memory.
// Run it with `make bench`. What it measures is listed in cases.go.
package main

import (
	"context"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"slices"
	"syscall"

	"github.com/pkg/errors"
)

type options struct {
	cases     string
	runs      int
	megabytes int64
	dir       string
	mispstamp string
	ffmpeg    string
	patched   string
	encoder   string
	serve     string
}

func main() {
	var o options
	flag.StringVar(&o.cases, "cases", "",
		"run only the rows whose CASE/INPUT matches this `regexp`, such as 'insert/h264'; by default all but 'long…'")
	flag.IntVar(&o.runs, "runs", 7, "timed pairs for each row")
	flag.Int64Var(&o.megabytes, "megabytes", 500, "rough size of a 1080p input")
	flag.StringVar(&o.dir, "dir", memoryFolder(), "work under this `folder`, which needs room for three inputs")
	flag.StringVar(&o.mispstamp, "mispstamp", "bin/mispstamp", "the `program` to measure")
	flag.StringVar(&o.ffmpeg, "ffmpeg", "ffmpeg", "the `program` to compare it with")
	flag.StringVar(&o.patched, "patched", "bin/ffmpeg", "the `program` that has the misp_stamp filter")
	flag.StringVar(&o.encoder, "encoder", "ffmpeg", "the `program` that makes the inputs: an ffmpeg with x264 and x265")
	flag.StringVar(&o.serve, "serve", "", "only be the S3 server that has this `file`, as the benchmark itself asks")
	flag.Parse()

	// Files left in a memory-backed folder hold their memory, so a signal has to end in the usual clean-up.
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt, syscall.SIGTERM,
		syscall.SIGHUP, syscall.SIGPIPE)
	err := run(ctx, o, os.Stdout)
	stop()
	if err != nil {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, o options, stdout io.Writer) (err error) {
	if o.serve != "" {
		return serveBucket(o.serve)
	}
	if o.runs < 1 || o.megabytes < 1 {
		return errors.New("-runs and -megabytes must be at least 1")
	}
	groups, others, err := choose(o.cases)
	if err != nil {
		return err
	}
	dir, err := os.MkdirTemp(o.dir, "mispstamp-bench-")
	if err != nil {
		return errors.WithStack(err)
	}
	defer func() {
		if removal := os.RemoveAll(dir); err == nil {
			err = errors.WithStack(removal)
		}
	}()

	b := bench{options: o, work: dir}
	var rows []row
	for _, g := range groups {
		measured, err := b.measureGroup(ctx, g)
		if err != nil {
			return err
		}
		rows = append(rows, measured...)
	}
	floor, err := memoryFloor(ctx)
	if err != nil {
		return err
	}
	if len(rows) > 0 {
		err = printTable(stdout, rows, o.runs, floor)
	}
	if slices.Contains(others, bucketCase) && err == nil {
		err = b.measureBucket(ctx, stdout)
	}
	if slices.Contains(others, delayCase) && err == nil {
		err = b.measureDelay(ctx, stdout)
	}
	return err
}

// memoryFolder keeps the disk out of the figures, where the system allows it.
func memoryFolder() string {
	const shm = "/dev/shm"
	if _, err := os.Stat(shm); err == nil {
		return shm
	}
	return os.TempDir()
}
