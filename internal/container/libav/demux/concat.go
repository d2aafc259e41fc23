package demux

import (
	"context"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// concat is the demuxer of a list of files. It reads the list and opens those by itself, unseen.
const concat = "concat"

// wakeInterval is how often FFmpeg is woken from a named pipe once it is to stop.
const wakeInterval = 20 * time.Millisecond

// readConcat holds a concat list to the limits of a playlist, and tells it of the files that it names. It returns those
// that are named pipes. Any other input has none.
func readConcat(in *container.Input) (pipes []string, err error) {
	if in.File == nil || !isConcat(in) {
		return nil, nil
	}
	list, err := readDocument(in.Input)
	if err != nil || !in.IsNamed {
		return nil, err
	}
	for _, name := range playlist.ConcatFiles(list.Text) {
		path, isURL := strings.CutPrefix(name, "file:")
		beside := filepath.Join(filepath.Dir(in.Name), path)
		in.Parts.Add(path, beside)
		if in.Root != "" { // FFmpeg may open none of them, and so we touch none
			continue
		}
		if !isURL && !filepath.IsAbs(path) {
			path = beside
		}
		if info, err := os.Stat(path); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
			pipes = append(pipes, path)
		}
	}
	return pipes, nil
}

// lastWritten returns the zero time for no pipes.
func lastWritten(pipes []string) (last time.Time) {
	for _, path := range pipes {
		if info, err := os.Stat(path); err == nil && info.ModTime().After(last) {
			last = info.ModTime()
		}
	}
	return last
}

// wakeFromPipes gets FFmpeg out of the opening or reading of some named pipes, if ctx ends before stop is called. Those
// calls cannot be interrupted, but return for a writer and for a byte, after which FFmpeg sees that it is to stop.
func wakeFromPipes(ctx context.Context, pipes []string) (stop func()) {
	if len(pipes) == 0 {
		return func() {}
	}
	stopped := make(chan struct{})
	stopWaiting := context.AfterFunc(ctx, func() {
		for {
			select {
			case <-stopped:
				return
			case <-time.After(wakeInterval):
			}
			for _, path := range pipes {
				wake(path)
			}
		}
	})
	return func() {
		stopWaiting()
		close(stopped)
	}
}

// wake does nothing to a pipe that has no reader. A zero is padding to the formats that pipes carry.
func wake(path string) {
	pipe, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return
	}
	defer pipe.Close()
	if info, err := pipe.Stat(); err == nil && info.Mode()&fs.ModeNamedPipe != 0 {
		_ = pipe.SetWriteDeadline(time.Now().Add(wakeInterval)) // one that is full has nobody waiting
		_, _ = pipe.Write([]byte{0})
	}
}
