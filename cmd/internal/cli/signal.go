package cli

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"

	"github.com/pkg/errors"
)

// echoTime is for how long after a signal another is taken for the same one. timeout(1) and others signal both a
// process and its group, and the second must not kill what the first has asked to finish its output.
const echoTime = time.Second

// endingSignals returns those that ask a process to end. SIGHUP is not among them if it is ignored, as under nohup.
func endingSignals() []os.Signal {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGQUIT}
	if !signal.Ignored(syscall.SIGHUP) {
		signals = append(signals, syscall.SIGHUP)
	}
	return signals
}

// outliveListeners keeps the process from being killed by a message that nobody reads any more.
func outliveListeners() { signal.Ignore(syscall.SIGPIPE) }

// untilSignal returns a context that the first of the endingSignals ends. A later one ends the process.
func untilSignal() (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, endingSignals()...)
	go func() {
		select {
		case <-signals:
			cancel(errors.New("interrupted"))
			time.Sleep(echoTime)
		case <-ctx.Done():
		}
		signal.Stop(signals)
	}()
	return ctx, func() { cancel(nil) }
}
