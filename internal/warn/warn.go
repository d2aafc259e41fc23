// Package warn makes [warning.Warning] values on their way up from the code that notices something to the user.
//
// Each layer adds what it knows, and hands the result down:
//
//	warnings.InFile(name).Stream(0).Frames(12, 3).Printf(warning.Holdover, "...")
package warn

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Func receives warnings. The nil Func discards them, and has all the methods of any other.
type Func func(warning.Warning)

// Tell gives a warning.
func (f Func) Tell(code warning.Code, message string) {
	if f != nil {
		f(warning.Warning{Code: code, Stream: -1, Frame: -1, Message: message})
	}
}

// Printf gives a warning with a formatted message.
func (f Func) Printf(code warning.Code, format string, args ...any) {
	f.Tell(code, fmt.Sprintf(format, args...))
}

// InFile returns a Func that puts a file's name before each message. A warning concerns the innermost file that is
// named: the source of time, say, and not the input that is being stamped from it.
func (f Func) InFile(name string) Func {
	return f.with(func(w *warning.Warning) {
		w.Message = name + ": " + w.Message
		if w.File == "" {
			w.File = name
		}
	})
}

// InStream returns a Func for the warnings of one stream, which also names it before each message.
func (f Func) InStream(index int) Func {
	return f.Stream(index).with(func(w *warning.Warning) {
		w.Message = fmt.Sprintf("stream %d: %s", index, w.Message)
	})
}

// Stream returns a Func for the warnings of one stream, whose messages name it in their own words.
func (f Func) Stream(index int) Func {
	return f.with(func(w *warning.Warning) { w.Stream = index })
}

// Frames returns a Func for warnings of count frames from the first. Zero stands for a count that is not known.
func (f Func) Frames(first, count int64) Func {
	return f.with(func(w *warning.Warning) {
		w.Frame = first
		w.Count = count
	})
}

// Doubt returns a Func for warnings of frames that may be off by so much, in either direction.
func (f Func) Doubt(off time.Duration) Func {
	return f.with(func(w *warning.Warning) { w.Doubt = off.Abs() })
}

// Reworded returns a Func that rewrites each message.
func (f Func) Reworded(rewrite func(message string) string) Func {
	return f.with(func(w *warning.Warning) { w.Message = rewrite(w.Message) })
}

func (f Func) with(change func(*warning.Warning)) Func {
	if f == nil {
		return nil
	}
	return func(w warning.Warning) {
		change(&w)
		f(w)
	}
}

// Texts returns a Func that passes on only the messages. It is nil if tell is.
func Texts(tell func(message string)) Func {
	if tell == nil {
		return nil
	}
	return func(w warning.Warning) { tell(w.Message) }
}

// Both returns a Func that tells first and then second, either of which may be nil.
func Both(first, second Func) Func {
	switch {
	case first == nil:
		return second
	case second == nil:
		return first
	}
	return func(w warning.Warning) {
		first(w)
		second(w)
	}
}
