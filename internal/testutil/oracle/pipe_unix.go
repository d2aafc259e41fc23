//go:build unix

package oracle

import (
	"os"
	"syscall"
	"testing"
)

// NamedPipe returns a pipe that gives some bytes once.
func NamedPipe(tb testing.TB, data []byte) string {
	tb.Helper()
	path := Temp(tb, "pipe")
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		tb.Fatal(err)
	}
	go func() { _ = os.WriteFile(path, data, 0) }() // the reader may leave early
	return path
}
