package process

import (
	"os"
	"syscall"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// CheckSystem returns why no Process can be run on this system.
func CheckSystem() error {
	return fault.Usage(fault.Hint(
		errors.New("run needs pipes that a program inherits by their numbers, which Windows lacks"),
		"use WSL, or stamp the outputs afterwards with insert --from-video"))
}

// Detached returns the attributes of a helper process.
func Detached() *syscall.SysProcAttr { return tied() }

func inherit(*os.File) error              { return CheckSystem() }
func passedSignals() []os.Signal          { return []os.Signal{os.Interrupt} }
func statusOf(state *os.ProcessState) int { return state.ExitCode() }
