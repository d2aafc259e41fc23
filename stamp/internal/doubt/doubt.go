// Package doubt tallies the ways in which records of time were not taken at their word, and words the messages.
//
// The clocks write a [Log], package clock presents it, and package verify reads the causes. It imports only package
// spoken.
package doubt

import "time"

// Kind is one such way. The values are those of clock.DoubtKind.
type Kind uint8

// The kinds. Records of the first four are rejected.
const (
	Repeated    Kind = iota // the count is that of the record before
	Frozen                  // and has been so for long
	NoDate                  // it is zero or near 1970, as from a receiver without a fix
	Outlier                 // it is far from its neighbours', or goes back
	Step                    // the counts step against the video's time, and stay there
	DecodeOrder             // the records' places were in decode order
	Burst                   // they came in a burst, seconds from their frames
	Untimed                 // their PTS was of no use, so their position placed them
	Distant                 // their PTS placed them, far from their position
	Unplaced                // they lie nowhere among the frames
	Overtaken               // time had run past them when they came, as can happen live
	Holdover                // frames that follow a jump have no record
	Speed                   // their clock runs at another speed than the video's
	Conflict                // two streams of them disagree
	kinds
)

// Unbounded is the size of an error that nothing bounds. One such case makes the whole of its kind unbounded.
const Unbounded time.Duration = -1

// ToTheEnd is the last frame of a doubt that concerns all the rest.
const ToTheEnd = -1

// Doubt is all the records of one kind, or one step.
type Doubt struct {
	Kind        Kind
	Count       int64
	First, Last int64         // the frames that it may concern
	Size        time.Duration // how far off their stamps may be; zero if nothing bounds that
	Cause       string        // what is wrong with the records
	Consequence string        // what that means for stamps that are made from them; it may be empty
}

// Message returns the cause and the consequence in one line.
func (d Doubt) Message() string {
	if d.Consequence == "" {
		return d.Cause
	}
	return d.Cause + "; " + d.Consequence
}

// Cause takes a Doubt's cause through the public API without becoming a part of it: clock.Doubt embeds one, and only
// [CauseOf] can read it. Package verify writes no stamps, so the consequence in the message is not true of it.
type Cause struct{ text string }

// NewCause returns the cause of a doubt.
func NewCause(d Doubt) Cause { return Cause{text: d.Cause} }

func (c Cause) causeText() string { return c.text }

// CauseOf returns the text of the [Cause] that a value embeds.
func CauseOf(holder interface{ causeText() string }) string { return holder.causeText() }
