package container

import (
	"fmt"

	"github.com/pkg/errors"
)

// ErrStopped ends an input whose live source was stopped or has stalled. What came before it is sound, so a writer
// finishes its output as it would at [io.EOF].
var ErrStopped = errors.New("the input stopped")

// InStream names the stream that err, if it is not nil, concerns.
func InStream(index int, err error) error {
	if err == nil {
		return nil
	}
	return errors.WithMessage(err, fmt.Sprintf("stream %d", index))
}
