package fault

import "github.com/pkg/errors"

// Status is an exit status. A greater one is worse.
type Status int

// The exit statuses.
const (
	Done        Status = 0 // warnings too
	NotVerified Status = 1
	WrongUsage  Status = 2
	Failed      Status = 3
)

// ErrNotVerified matches an error that says that media was read, and did not pass.
var ErrNotVerified = errors.New("it does not pass verification")

// StatusOf returns the exit status for an error.
func StatusOf(err error) Status {
	switch {
	case err == nil:
		return Done
	case errors.Is(err, ErrNotVerified):
		return NotVerified
	case errors.Is(err, ErrUsage):
		return WrongUsage
	}
	return Failed
}
