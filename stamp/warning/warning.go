// Package warning describes what was odd about a run, but no reason to stop it.
//
// A program tests a warning's [Code] and numbers, which stay the same from release to release. Its message is for
// people, and may be reworded.
package warning

import (
	"bytes"
	"encoding/json"
	"math"
	"time"

	"github.com/pkg/errors"
)

// Warning is one such thing.
type Warning struct {
	Code Code
	// File is the input, output or source of time that it concerns, without the secrets in a URL. It is "" if the
	// warning comes from a part that knows of no file, such as an Injector.
	File string
	// Stream is the stream's number, or -1 if it concerns no one stream.
	Stream int
	// Frame is the first frame that it concerns, in display order from 0, or -1 if it concerns no known frame.
	Frame int64
	// Count is how many frames it concerns, which need not lie in a row. It is zero if that is not known, as when
	// they run on to the stream's end.
	Count int64
	// Doubt is how far off the stamps of those frames may be. It is zero if they are not in doubt, or if nothing
	// bounds the doubt.
	Doubt time.Duration
	// Message says all of this in one line, with the flag that settles it if there is one.
	Message string
}

// object is a Warning in JSON, which leaves out what does not apply.
type object struct {
	Code    Code    `json:"code"`
	File    string  `json:"file,omitempty"`
	Stream  *int    `json:"stream,omitempty"`
	Frame   *int64  `json:"frame,omitempty"`
	Count   int64   `json:"count,omitempty"`
	Doubt   float64 `json:"doubt,omitempty"` // in seconds
	Message string  `json:"message"`
}

// MarshalJSON returns an object with code and message, and with those of file, stream, frame, count and doubt that
// apply. The doubt is in seconds.
func (w Warning) MarshalJSON() ([]byte, error) {
	o := object{Code: w.Code, File: w.File, Count: w.Count, Doubt: w.Doubt.Seconds(), Message: w.Message}
	if w.Stream >= 0 {
		o.Stream = &w.Stream
	}
	if w.Frame >= 0 {
		o.Frame = &w.Frame
	}
	var text bytes.Buffer
	encoder := json.NewEncoder(&text)
	encoder.SetEscapeHTML(false) // the caller's encoder escapes it if that is wanted
	err := encoder.Encode(o)
	return text.Bytes(), errors.WithStack(err)
}

// UnmarshalJSON reads what MarshalJSON writes.
func (w *Warning) UnmarshalJSON(data []byte) error {
	var o object
	if err := json.Unmarshal(data, &o); err != nil {
		return errors.WithStack(err)
	}
	*w = Warning{
		Code:    o.Code,
		File:    o.File,
		Stream:  -1,
		Frame:   -1,
		Count:   o.Count,
		Doubt:   time.Duration(math.Round(o.Doubt * float64(time.Second))),
		Message: o.Message,
	}
	if o.Stream != nil {
		w.Stream = *o.Stream
	}
	if o.Frame != nil {
		w.Frame = *o.Frame
	}
	return nil
}
