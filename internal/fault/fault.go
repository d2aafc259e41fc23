// Package fault marks errors with what their callers need to know: whose mistake it was, and what would help.
package fault

import (
	"fmt"
	"io/fs"

	"github.com/pkg/errors"
)

// ErrUsage matches errors that come from the options and not from the media.
var ErrUsage = errors.New("wrong usage")

type usage struct{ error }

func (u usage) Is(target error) bool { return target == ErrUsage }
func (u usage) Unwrap() error        { return u.error }

// Usage marks err, if it is not nil, as one that matches [ErrUsage].
func Usage(err error) error {
	if err == nil {
		return nil
	}
	return usage{err}
}

type hinted struct {
	error
	hint string
}

func (h hinted) Error() string { return h.error.Error() + "; " + h.hint }
func (h hinted) Unwrap() error { return h.error }

// Hint puts advice after the message of err, if it is not nil.
func Hint(err error, hint string) error {
	if err == nil {
		return nil
	}
	return hinted{err, hint}
}

type named struct {
	error
	name string
}

func (n named) Error() string { return n.name + ": " + n.error.Error() }
func (n named) Unwrap() error { return n.error }

// InFile puts a file's name before the message of err, unless err is nil or already names the file at fault.
func InFile(name string, err error) error {
	if err == nil || errors.As(err, new(named)) {
		return err
	}
	// The path in such an error is the name again, or that of a temporary file.
	if path := new(fs.PathError); errors.As(err, &path) && err.Error() == path.Error() {
		err = errors.WithStack(path.Err)
	}
	return named{err, name}
}

// Stack returns the innermost stack that was recorded in err, or "".
func Stack(err error) (text string) {
	for ; err != nil; err = errors.Unwrap(err) {
		if traced, ok := err.(interface{ StackTrace() errors.StackTrace }); ok && len(traced.StackTrace()) > 0 {
			if stack := fmt.Sprintf("%+v", traced.StackTrace()); text == "" || !isInit(traced.StackTrace()) {
				text = stack
			}
		}
	}
	return text
}

// isInit reports whether a stack is that of a sentinel error, which says nothing of where it was returned.
func isInit(stack errors.StackTrace) bool { return fmt.Sprintf("%n", stack[0]) == "init" }
