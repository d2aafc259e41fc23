package storage

import (
	"io"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage/backend"
)

// The errors of the backends that callers test for.
var (
	// ErrExists reports an output that may not be replaced.
	ErrExists = backend.ErrExists
	// ErrSpecial is for what a listing has found under the name of media, and is no file.
	ErrSpecial = backend.ErrSpecial
	// ErrNoScratch matches the failure to keep something in a temporary file.
	ErrNoScratch = backend.ErrNoScratch
)

// ErrOutage is what a live input gives, once, where its link was down. Reading goes on after it.
var ErrOutage = errors.New("the link was down")

// ErrStopped ends an input whose live source was stopped or has stalled. What came before it is sound, so a writer
// finishes its output as it would at [io.EOF].
var ErrStopped = errors.New("the input stopped")

// Stopped returns an error that matches [ErrStopped], and has the words of its cause.
func Stopped(cause error) error { return fault.Mark(cause, ErrStopped) }

// Ended reports whether err is the end of an input, and no failure: that of a file, or of a live stream that has been
// stopped or has stalled.
func Ended(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, ErrStopped) }
