package main

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"os"
	"os/exec"
	"regexp"
	"runtime"
	"strconv"
	"strings"
	"syscall"
	"time"

	"github.com/pkg/errors"
)

// A cost is what one process took.
type cost struct {
	seconds   float64
	peakBytes int64
}

// expand turns a command's line into arguments. It splits first, so that paths may hold spaces.
func (o options) expand(line, in, out string) []string {
	values := map[string]string{
		"mispstamp": o.mispstamp,
		"ffmpeg":    o.ffmpeg,
		"patched":   o.patched,
		"EACH":      eachClip,
		"FEW":       fewFiles,
		"INTO":      intoFolder,
		"ROWS":      rowsToFile,
		"IN":        in,
		"OUT":       out,
	}
	words := strings.Fields(line)
	for i, word := range words {
		if value, ok := values[word]; ok {
			words[i] = value
		}
	}
	return words
}

// execute runs a process to its end, with its standard output on the null device.
func execute(ctx context.Context, argv []string) (cost, error) {
	var stderr bytes.Buffer
	cmd := exec.CommandContext(ctx, argv[0], argv[1:]...)
	cmd.Stderr = &stderr
	start := time.Now()
	err := cmd.Start()
	var ownPeak int64
	if err == nil && len(argv) > 1 && argv[1] == "run" {
		ownPeak, err = waitAndWatch(cmd)
	} else if err == nil {
		err = cmd.Wait()
	}
	elapsed := time.Since(start)
	if ctx.Err() != nil {
		return cost{}, errors.New("interrupted")
	}
	if err != nil {
		return cost{}, errors.Errorf("%s: %v\n%s", strings.Join(argv, " "), err, bytes.TrimSpace(stderr.Bytes()))
	}
	peak := cmd.ProcessState.SysUsage().(*syscall.Rusage).Maxrss
	if runtime.GOOS != "darwin" { // the one system that counts in bytes
		peak *= 1024
	}
	return cost{elapsed.Seconds(), cmp.Or(ownPeak, peak)}, nil
}

var highWaterMark = regexp.MustCompile(`VmHWM:\s*(\d+) kB`)

// waitAndWatch returns the peak of a process without its children, which the system's account at its end includes. It
// is as of at most one interval before that end, or zero if the system does not tell.
func waitAndWatch(cmd *exec.Cmd) (peakBytes int64, err error) {
	const interval = 20 * time.Millisecond
	ended := make(chan error)
	go func() { ended <- cmd.Wait() }()
	for {
		status, _ := os.ReadFile(fmt.Sprintf("/proc/%d/status", cmd.Process.Pid)) // it may have ended
		if found := highWaterMark.FindSubmatch(status); found != nil {
			kilobytes, _ := strconv.ParseInt(string(found[1]), 10, 64) // it is digits
			peakBytes = kilobytes * 1024
		}
		select {
		case err := <-ended:
			return peakBytes, errors.WithStack(err)
		case <-time.After(interval):
		}
	}
}

// memoryFloor returns the peak below which a process cannot be measured. Until its exec a child shares our memory,
// and Linux counts our peak as the child's. That is why this program never reads a file itself. Our peak only grows,
// so a floor taken last holds for all that ran before.
func memoryFloor(ctx context.Context) (int64, error) {
	nothing, err := execute(ctx, []string{"true"})
	return nothing.peakBytes, err
}
