//go:build !windows

package process

import (
	"os"
	"os/signal"
	"syscall"

	"github.com/pkg/errors"
	"golang.org/x/sys/unix"
)

// CheckSystem returns why no Process can be run on this system, or nil.
func CheckSystem() error { return nil }

// Detached returns the attributes of a process that the terminal's signals do not reach.
func Detached() *syscall.SysProcAttr {
	attributes := tied()
	attributes.Setpgid = true
	return attributes
}

// inherit leaves a file open in the processes that are started.
func inherit(f *os.File) error {
	_, err := unix.FcntlInt(f.Fd(), unix.F_SETFD, 0)
	return errors.WithStack(err)
}

// passedSignals returns those that are meant for FFmpeg. SIGHUP is not among them if it is ignored, as under nohup.
func passedSignals() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}

func statusOf(state *os.ProcessState) int {
	const killedBySignal = 128
	if status, ok := state.Sys().(syscall.WaitStatus); ok && status.Signaled() {
		return killedBySignal + int(status.Signal())
	}
	return state.ExitCode()
}
