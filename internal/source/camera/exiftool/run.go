// Package exiftool runs the program ExifTool on a video, and returns the dated records that it finds.
//
// The program gets no shell, no configuration file, next to none of the environment, and no name that a user chose.
package exiftool

import (
	"bytes"
	"context"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"strings"
	"time"

	"github.com/pkg/errors"
)

const (
	// baseTime and slowestRate give a run its time limit. ExifTool reads the whole of a transport stream, at many times
	// that rate even on a busy machine.
	baseTime    = time.Minute
	slowestRate = 1 << 20 // bytes a second
	// maxOutput holds some hours of records at 30 a second.
	maxOutput = 256 << 20
	// maxComplaint is how much of its standard error is kept for a message.
	maxComplaint = 512
	// exitDelay is how long a child of the program may keep its output open, once the program has ended.
	exitDelay = time.Second
)

// ErrMissing reports that the program is not on the PATH.
var ErrMissing = errors.New("ExifTool, which reads the records of more cameras, is not installed; " +
	"put the program exiftool on the PATH")

// Video is what ExifTool is to read.
type Video struct {
	Bytes *io.SectionReader
	// Path, if it is not "", is a local file with those bytes. Else they are copied to a temporary one.
	Path string
	// IsTransportStream has it search all the packets, because dash cameras do not list their GPS stream.
	IsTransportStream bool
}

// Read runs ExifTool. It returns the records in the order in which that found them.
func Read(ctx context.Context, video Video) ([]Record, error) {
	limit := baseTime + time.Duration(video.Bytes.Size()/slowestRate)*time.Second
	return readWithin(ctx, video, limit, maxOutput)
}

func readWithin(ctx context.Context, video Video, timeLimit time.Duration, sizeLimit int64) ([]Record, error) {
	program, err := exec.LookPath("exiftool")
	if err != nil {
		return nil, errors.WithStack(ErrMissing)
	}
	file, closeFile, err := video.open()
	if err != nil {
		return nil, errors.Wrap(err, "it cannot be given to ExifTool")
	}
	defer closeFile()
	ctx, cancel := context.WithTimeoutCause(ctx, timeLimit,
		errors.Errorf("ExifTool was stopped at its time limit of %s", timeLimit))
	defer cancel()
	command := exec.CommandContext(ctx, program, arguments(video, file)...)
	command.Env = environment()
	command.Stdin = file
	return run(ctx, command, sizeLimit)
}

func run(ctx context.Context, command *exec.Cmd, sizeLimit int64) ([]Record, error) {
	var complaint firstBytes
	output, sink := io.Pipe()
	command.Stdout = sink
	command.Stderr = &complaint
	command.WaitDelay = exitDelay
	if err := command.Start(); err != nil {
		return nil, errors.Wrap(err, "ExifTool cannot be run")
	}
	ended := make(chan error, 1)
	go func() {
		ended <- command.Wait()
		_ = sink.Close() // a pipe in memory gives no error
	}()
	limited := &io.LimitedReader{R: output, N: sizeLimit}
	records, err := parse(limited)
	if err == nil {
		_, _ = io.Copy(io.Discard, limited) // the end of the list; this pipe gives no error
	}
	if err != nil || limited.N == 0 {
		_ = command.Process.Kill() // it may have ended
	}
	_ = output.Close()
	failure := <-ended
	switch {
	case ctx.Err() != nil:
		return nil, errors.WithStack(context.Cause(ctx))
	case limited.N == 0:
		return nil, errors.Errorf("ExifTool was stopped at its limit of %d bytes of output", sizeLimit)
	case err != nil && len(complaint) > 0:
		return nil, errors.Errorf("ExifTool failed: %q", bytes.TrimSpace(complaint))
	case err != nil:
		return nil, errors.Wrap(err, "ExifTool's output cannot be read")
	case failure != nil && len(records) > 0: // with none, it is how ExifTool says that it does not know the format
		return nil, errors.Wrap(failure, "ExifTool failed")
	}
	return records, nil
}

func arguments(video Video, file *os.File) []string {
	embedded := "-ee"
	if video.IsTransportStream {
		embedded = "-ee3"
	}
	// A configuration file is a Perl program, and only the first argument can turn it off.
	all := []string{"-config", "", embedded, "-api", "LargeFileSupport=1", "-json", "-b", "-n", "-a", "-G0:1:3:4"}
	for _, tag := range wantedTags {
		all = append(all, "-"+tag)
	}
	// Some versions take a name that ends in | for a command. Given "-", all hold the whole file in memory.
	if runtime.GOOS == "windows" { // which has neither such names nor this device
		return append(all, file.Name())
	}
	return append(all, "/dev/stdin")
}

// environment has what Perl needs to start. In UTC, ExifTool leaves a camera's local time as it is.
func environment() []string {
	all := []string{"TZ=UTC"}
	for _, name := range strings.Fields("PATH PERL5LIB SYSTEMROOT TEMP TMP TMPDIR") {
		if value, ok := os.LookupEnv(name); ok {
			all = append(all, name+"="+value)
		}
	}
	return all
}

// open returns the video as a file with an absolute name.
func (v Video) open() (_ *os.File, closeFile func(), err error) {
	if v.Path == "" {
		return v.copy()
	}
	path, err := filepath.Abs(v.Path)
	if err != nil {
		return nil, nil, errors.WithStack(err)
	}
	file, err := os.Open(path)
	return file, func() { _ = file.Close() }, errors.WithStack(err)
}

func (v Video) copy() (_ *os.File, remove func(), err error) {
	file, err := os.CreateTemp("", "mispstamp-exiftool-")
	if err != nil {
		return nil, nil, errors.WithStack(err)
	}
	remove = func() {
		_ = file.Close() // nothing of it is kept
		_ = os.Remove(file.Name())
	}
	if _, err = io.Copy(file, io.NewSectionReader(v.Bytes, 0, v.Bytes.Size())); err == nil {
		_, err = file.Seek(0, io.SeekStart)
	}
	if err != nil {
		remove()
	}
	return file, remove, errors.WithStack(err)
}

// firstBytes is a writer that keeps only the start of what it is given.
type firstBytes []byte

func (b *firstBytes) Write(data []byte) (int, error) {
	*b = append(*b, data[:min(len(data), maxComplaint-len(*b))]...)
	return len(data), nil
}
