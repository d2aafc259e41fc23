package cli_test

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"syscall"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/clitest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// startOnOpenPipe runs an insert whose input has all been sent but does not end, and waits until it is writing.
func startOnOpenPipe(t *testing.T, out string, flags ...string) (command *exec.Cmd, stderr *bytes.Buffer) {
	t.Helper()
	data := oracle.Read(t, oracle.Make(t, "in.ts", "-stream_loop 99 -i {} -map 0 -c copy", oracle.Fixture("h264")))
	stderr = &bytes.Buffer{}
	command = exec.CommandContext(t.Context(), "mispstamp", append([]string{"insert", "-y", "-", out}, flags...)...)
	command.Stderr = stderr
	stdin, err := command.StdinPipe()
	clitest.Must(t, err)
	clitest.Must(t, command.Start())
	_, err = stdin.Write(data)
	clitest.Must(t, err)
	clitest.Eventually(t, "it writes", func() bool { return len(oracle.List(t, filepath.Dir(out))) > 1 })
	return command, stderr
}

func TestSignalLeavesTheOldOutput(t *testing.T) {
	for name, signal := range map[string]os.Signal{"out.ts": os.Interrupt, "out.mp4": syscall.SIGTERM} {
		out := oracle.Write(t, name, []byte("old"))
		command, stderr := startOnOpenPipe(t, out, "--start", oracle.Start)
		clitest.Must(t, command.Process.Signal(signal))
		_ = command.Wait()
		if command.ProcessState.ExitCode() != 3 || !bytes.Contains(stderr.Bytes(), []byte("interrupted")) {
			t.Errorf("%v: %s", command.ProcessState, stderr)
		}
		if files := oracle.List(t, filepath.Dir(out)); string(oracle.Read(t, out)) != "old" || len(files) != 1 {
			t.Errorf("the old output changed, or files are left: %v", files)
		}
	}
}

func TestRerunRemovesWhatAKillLeft(t *testing.T) {
	out := oracle.Write(t, "out.mp4", []byte("old"))
	command, _ := startOnOpenPipe(t, out, "--start", oracle.Start)
	clitest.Must(t, command.Process.Kill())
	_ = command.Wait()
	oracle.Run(t, "mispstamp", "insert", "-y", oracle.Fixture("h264"), out, "--start", oracle.Start)
	if files := oracle.List(t, filepath.Dir(out)); !slices.Equal(files, []string{"out.mp4"}) {
		t.Errorf("files: %v", files)
	}
}

func TestSignalThatComesTwiceKeepsARecording(t *testing.T) {
	out := oracle.Write(t, "out.mp4", []byte("old"))
	command, stderr := startOnOpenPipe(t, out, "--start", "now")
	for range 20 {
		_ = command.Process.Signal(syscall.SIGTERM) // it may have ended
		time.Sleep(100 * time.Microsecond)
	}
	if err := command.Wait(); err != nil || len(oracle.Probe(t, out).Of(0)) == 0 {
		t.Errorf("%v: %s", err, stderr)
	}
}
