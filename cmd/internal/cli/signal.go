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

// untilSignal returns a context that the first SIGINT or SIGTERM ends. A later one ends the process.
func untilSignal() (context.Context, func()) {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, os.Interrupt, syscall.SIGTERM)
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
