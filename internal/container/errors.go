package container

import (
	"fmt"
	"io"

	"github.com/pkg/errors"
)

// ErrStopped ends an input whose live source was stopped or has stalled. What came before it is sound, so a writer
// finishes its output as it would at [io.EOF].
var ErrStopped = errors.New("the input stopped")

// Stopped returns an error that matches [ErrStopped], and has the words of its cause.
func Stopped(cause error) error { return stopped{cause} }

type stopped struct{ error }

func (s stopped) Is(target error) bool { return target == ErrStopped }
func (s stopped) Unwrap() error        { return s.error }

// InStream names the stream that err, if it is not nil, concerns.
func InStream(index int, err error) error {
	if err == nil {
		return nil
	}
	return errors.WithMessage(err, fmt.Sprintf("stream %d", index))
}

// Ended reports whether err is the end of an input, and no failure: that of a file, or of a live stream that has been
// stopped or has stalled.
func Ended(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, ErrStopped) }
