package endpoint

import (
	"slices"
	"syscall"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
)

// transientErrnos are the failures of a disk, of the machine or of the network, which say nothing of the input.
var transientErrnos = []syscall.Errno{
	syscall.EIO, syscall.ENOSPC, syscall.EDQUOT, syscall.EFBIG, syscall.EROFS, syscall.ESTALE,
	syscall.EBUSY, syscall.EAGAIN, syscall.ENOMEM, syscall.EMFILE, syscall.ENFILE,
	syscall.ETIMEDOUT, syscall.ENOTCONN, syscall.EPIPE, syscall.ECONNREFUSED, syscall.ECONNRESET,
	syscall.EHOSTUNREACH, syscall.ENETUNREACH,
}

// MarkTransient makes the error of a whole run match [fault.ErrTransient] if another run may not meet it. That holds
// for more than it does of one request, which is not worth repeating at once after a timeout or on a full disk.
func MarkTransient(err error) error {
	if errors.Is(err, fault.ErrStalled) || errors.Is(err, astiav.ErrHttpServerError) ||
		slices.Contains(transientErrnos, errnoOf(err)) {
		return fault.Mark(err, fault.ErrTransient)
	}
	return err
}

// errnoOf returns the system's error in one of FFmpeg's or of Go's, or zero.
func errnoOf(err error) (errno syscall.Errno) {
	if code := astiav.Error(0); errors.As(err, &code) {
		return syscall.Errno(-code)
	}
	errors.As(err, &errno)
	return errno
}
