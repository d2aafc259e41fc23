package media

import (
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// The errors of this package are meant for people. A program tests them with [errors.Is] for these, or for the error of
// a context that has ended.
var (
	// ErrUsage matches every error that comes from the options and not from the media.
	ErrUsage = fault.ErrUsage
	// ErrExists matches the refusal to replace an output without Options.Overwrite.
	ErrExists = storage.ErrExists
	// ErrTimeout matches the failure of an input or an output that was silent for Options.Timeout. If a pipe or a
	// live input has given frames by then, it ends there, and that is no failure.
	ErrTimeout = fault.ErrStalled
	// ErrTransient matches a failure of the network, a server or this machine, which may be gone at another try.
	// A timeout is one too.
	ErrTransient = fault.ErrTransient
)
