// Package clitest serves the tests that run the command as a process.
package clitest

import (
	"bytes"
	"io"
	"maps"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/rogpeppe/go-internal/testscript"
)

// Main puts this test binary on the PATH as the mispstamp command, which is run, and as any others.
func Main(m *testing.M, run func(args []string, stdout, stderr io.Writer) int, others ...map[string]func()) {
	_ = os.Setenv(storage.PauseVariable, "1ms") // it fails only for a name that is none
	commands := map[string]func(){"mispstamp": func() { os.Exit(run(os.Args[1:], os.Stdout, os.Stderr)) }}
	for _, more := range others {
		maps.Copy(commands, more)
	}
	testscript.Main(m, commands)
}

// Capture gathers output while a test looks at it.
type Capture struct {
	mutex sync.Mutex
	data  []byte
}

func (c *Capture) Write(data []byte) (int, error) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.data = append(c.data, data...)
	return len(data), nil
}

// Bytes returns what has come so far.
func (c *Capture) Bytes() []byte {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	return c.data
}

// Background is a program that runs beside a test, and ends with it at the latest.
type Background struct {
	*exec.Cmd
	Out, Log Capture
	Ended    chan struct{} // closes at its end
}

// Launch starts a command line, which is split at spaces, with more arguments after it.
func Launch(t *testing.T, line string, more ...string) *Background {
	t.Helper()
	return LaunchIn(t, oracle.Root(), line, more...)
}

// LaunchIn is [Launch] in a folder.
func LaunchIn(t *testing.T, folder, line string, more ...string) *Background {
	t.Helper()
	args := append(strings.Fields(line), more...)
	command := exec.CommandContext(t.Context(), args[0], args[1:]...)
	command.Dir = folder
	return Start(t, command)
}

// Start starts a command that has the test's context, and gathers its output.
func Start(t *testing.T, command *exec.Cmd) *Background {
	t.Helper()
	b := &Background{Cmd: command, Ended: make(chan struct{})}
	b.Stdout = &b.Out
	b.Stderr = &b.Log
	Must(t, b.Start())
	go func() {
		_ = b.Wait() // Exits tells
		close(b.Ended)
	}()
	t.Cleanup(func() {
		<-b.Ended
		if t.Failed() && len(b.Log.Bytes()) > 0 {
			t.Logf("%v said: %s", b.Args, b.Log.Bytes())
		}
	})
	return b
}

// HasEnded reports whether the program has.
func (b *Background) HasEnded() bool {
	select {
	case <-b.Ended:
		return true
	default:
		return false
	}
}

// Kill kills the program, and waits for its end.
func (b *Background) Kill() {
	_ = b.Process.Kill() // it may have ended
	<-b.Ended
}

// Says waits until the program has said something on stderr so many times.
func (b *Background) Says(t *testing.T, words string, times int) {
	t.Helper()
	b.Until(t, "it says "+words, func() bool { return bytes.Count(b.Log.Bytes(), []byte(words)) >= times })
}

// Until waits for a condition, which must come about while the program runs.
func (b *Background) Until(t *testing.T, what string, condition func() bool) {
	t.Helper()
	Eventually(t, what, func() bool { return b.HasEnded() || condition() })
	if !condition() {
		t.Fatalf("%v ended before %s: %s", b.Args, what, b.Log.Bytes())
	}
}

// Exits waits for the program's end, and checks its status and words.
func (b *Background) Exits(t *testing.T, status int, words string) {
	t.Helper()
	Eventually(t, "it ends", b.HasEnded)
	if b.ProcessState.ExitCode() != status || !bytes.Contains(b.Log.Bytes(), []byte(words)) {
		t.Fatalf("%v: %s; want status %d and %q", b.ProcessState, b.Log.Bytes(), status, words)
	}
}

// Eventually waits for a condition that another process brings about.
func Eventually(t *testing.T, what string, condition func() bool) {
	t.Helper()
	for deadline := time.Now().Add(2 * time.Minute); !condition(); time.Sleep(10 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatal("gave up waiting until " + what)
		}
	}
}

// Must fails a test at an error.
func Must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// OutputsIn lists a folder without the records that it has where there are no extended attributes.
func OutputsIn(t *testing.T, folder string) []string {
	t.Helper()
	return slices.DeleteFunc(oracle.List(t, folder), func(name string) bool { return filepath.Ext(name) == ".json" })
}
