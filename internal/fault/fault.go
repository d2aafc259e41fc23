// Package fault marks errors with what their callers need to know: whose mistake it was, and what would help.
package fault

import (
	"fmt"
	"io/fs"
	"strings"

	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/pkg/errors"
)

// ErrUsage matches errors that come from the options and not from the media.
var ErrUsage = errors.New("wrong usage")

// Usage marks err, if it is not nil, as one that matches [ErrUsage].
func Usage(err error) error { return Mark(err, ErrUsage) }

type marked struct {
	error
	kind error
}

func (m marked) Is(target error) bool { return target == m.kind }
func (m marked) Unwrap() error        { return m.error }

// Mark returns an error that has the words of err, if that is not nil, and also matches kind.
func Mark(err, kind error) error {
	if err == nil {
		return nil
	}
	return marked{err, kind}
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

func (n named) Error() string {
	label := MaskName(n.name)
	return label + ": " + Mask(strings.ReplaceAll(n.error.Error(), n.name, label)) // the name may have spaces
}

func (n named) Unwrap() error { return n.error }

// InFile puts a file's name before the message of err, unless err is nil or already names the file at fault.
// Neither then shows the secrets in a URL.
func InFile(name string, err error) error {
	if err == nil || errors.As(err, new(named)) {
		return err
	}
	return named{Plain(err), name}
}

// Cause returns err without the name that [InFile] has put before it.
func Cause(err error) error {
	if n := new(named); errors.As(err, n) {
		return n.error
	}
	return err
}

// Plain takes the path out of an error of the system's, because it is known already, or is that of a temporary file.
func Plain(err error) error {
	if path := new(fs.PathError); errors.As(err, &path) && err.Error() == path.Error() {
		return errors.WithStack(path.Err)
	}
	return err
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

// ErrFolder reports a folder where a file should be.
var ErrFolder = errors.New("it is a folder")

// ErrStalled reports a source that gave nothing for the whole timeout.
var ErrStalled = errors.New("nothing arrived within the timeout")

// ErrTransient matches a failure of the network or of a server, which may be gone at another try.
var ErrTransient = errors.New("a transient error")

// ErrUntrusted matches a server's certificate that does not pass.
var ErrUntrusted = errors.New("the certificate is not trusted")

// Advise adds the flag that helps to an error from a package that knows nothing of flags.
func Advise(err error) error {
	for _, cure := range [...]struct {
		err  error
		hint string
	}{
		{track.ErrStamped, "use --existing replace, or --existing keep to fill only the gaps"},
		{track.ErrLabelled, "use --existing replace, or --existing keep to fill only the gaps"},
		{track.ErrNoTimecode, "give the first label with --timecode"},
		{track.ErrNoTimecodeRate, "give the rate to count at with --rate"},
		{track.ErrNoRate, "give the frame rate with --rate"},
		{track.ErrNoNano, "drop --nano"},
		{
			clock.ErrOutside,
			"if the copy is trimmed or padded, see --offset, or let the pictures decide with --match pictures",
		},
		{klv.ErrChecksum, "if its times are right all the same, use --klv-checksum ignore"},
		{ErrUntrusted, "name the authority that signed it with --media-ca, or take the risk with --insecure"},
		{ErrStalled, "see --timeout"},
	} {
		if errors.Is(err, cure.err) {
			return Hint(err, cure.hint)
		}
	}
	return err
}
