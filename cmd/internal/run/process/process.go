// Package process runs a program in our place: with our standard streams, terminal, signals and exit status.
package process

import (
	"context"
	"os"
	"os/exec"
	"os/signal"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// Process is a program in our own process group.
type Process struct {
	command *exec.Cmd
	handed  []*os.File // the ends of pipes that it inherits, under their own numbers
	signals chan os.Signal
}

// New returns a Process that has not been started. Name is what the user has called the program at path.
func New(path, name string) *Process {
	command := exec.Command(path) //nolint:noctx // it ends by itself, or at a signal that is passed on
	command.Err = nil             // the path has been looked up
	command.Args[0] = name
	command.Stdin = os.Stdin
	command.Stdout = os.Stdout
	command.Stderr = os.Stderr
	command.SysProcAttr = tied()
	return &Process{command: command, signals: make(chan os.Signal, 8)}
}

// PipeFrom returns our end of a pipe that the process is to write, and the descriptor that it will have for that.
func (p *Process) PipeFrom() (ours *os.File, descriptor int, err error) {
	ours, theirs, err := os.Pipe()
	if err != nil {
		return nil, 0, errors.WithStack(err)
	}
	return ours, p.hand(theirs), nil
}

// PipeTo is PipeFrom for a pipe that the process is to read, which may replace its standard input.
func (p *Process) PipeTo(isStandardInput bool) (ours *os.File, descriptor int, err error) {
	theirs, ours, err := os.Pipe()
	if err != nil {
		return nil, 0, errors.WithStack(err)
	}
	if isStandardInput {
		p.command.Stdin = theirs
	}
	return ours, p.hand(theirs), nil
}

func (p *Process) hand(end *os.File) (descriptor int) {
	p.handed = append(p.handed, end)
	return int(end.Fd())
}

// Setenv changes one variable of the environment that it inherits.
func (p *Process) Setenv(name, value string) {
	p.command.Env = append(p.command.Environ(), name+"="+value)
}

// Start starts it. No other process may be started meanwhile, since that would inherit the pipes too.
func (p *Process) Start(args []string) error {
	defer p.CloseHanded()
	signal.Notify(p.signals, passedSignals()...)
	for _, end := range p.handed {
		if err := inherit(end); err != nil {
			return err
		}
	}
	p.command.Args = append(p.command.Args, args...)
	return fault.InFile(p.command.Args[0], errors.WithStack(p.command.Start()))
}

// CloseHanded closes the process's ends of the pipes. Start does that too.
func (p *Process) CloseHanded() {
	for _, end := range p.handed {
		_ = end.Close() // we have not used it
	}
	p.handed = nil
}

// Wait passes signals on until the process has ended, and returns its status as a shell would give it. It calls
// onSignal after each.
//
// FFmpeg counts signals, and after a second one no longer finishes its files. So a signal that has gone to our whole
// group, as a terminal's does, must not be passed on. A canary in the group tells the two kinds apart.
func (p *Process) Wait(onSignal func()) int {
	ended := make(chan struct{})
	go func() {
		_ = p.command.Wait() // the state has it
		close(ended)
	}()
	canary := startCanary()
	defer func() { canary.end() }()
	for {
		select {
		case <-ended:
			return statusOf(p.command.ProcessState)
		case received := <-p.signals:
			if canary.dies() {
				canary = startCanary()
				p.dropPending()
			} else {
				_ = p.command.Process.Signal(received) // it may have ended
			}
			onSignal()
		}
	}
}

// dropPending forgets repeats of a signal: timeout(1) sends one to us, and another to the group.
func (p *Process) dropPending() {
	for len(p.signals) > 0 {
		<-p.signals
	}
}

// UntilSignal returns a context for the work that follows Wait. The next signal ends it.
func (p *Process) UntilSignal(ctx context.Context) (_ context.Context, stop func()) {
	ctx, cancel := context.WithCancelCause(ctx)
	p.dropPending()
	began := time.Now()
	go func() {
		for ctx.Err() == nil {
			select {
			case <-p.signals:
				if time.Since(began) > groupDelay { // else it is the one that has ended the process
					cancel(errors.New("interrupted"))
				}
			case <-ctx.Done():
			}
		}
	}()
	return ctx, func() {
		cancel(nil)
		signal.Stop(p.signals)
	}
}

// Inherited returns one of the descriptors that we were started with.
func Inherited(descriptor int) *os.File {
	if standard := []*os.File{os.Stdin, os.Stdout, os.Stderr}; descriptor < len(standard) {
		return standard[descriptor]
	}
	return os.NewFile(uintptr(descriptor), "pipe")
}

// EnvironmentWithout returns ours, less some variables.
func EnvironmentWithout(names ...string) []string {
	return slices.DeleteFunc(os.Environ(), func(variable string) bool {
		name, _, _ := strings.Cut(variable, "=")
		return slices.Contains(names, name)
	})
}
