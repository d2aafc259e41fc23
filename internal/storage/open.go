package storage

import (
	"context"
	"time"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// OpenWithin opens a file, and cancels ctx if it is a named pipe that has no writer within the timeout. A network has
// its own watch on each request.
func OpenWithin(
	ctx context.Context, cancel context.CancelCauseFunc, from backend.Backend, name string, options backend.ReadOptions,
) (*backend.Source, error) {
	if options.Timeout > 0 && !from.Capabilities(name).Network {
		defer time.AfterFunc(options.Timeout, func() { cancel(fault.ErrStalled) }).Stop()
	}
	return from.Open(ctx, name, options)
}
