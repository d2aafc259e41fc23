package clock

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
)

// DoubtKind is a way in which KLV, or another record of time, was not taken at its word.
type DoubtKind uint8

// The kinds of doubt. Packets of the first four are rejected.
const (
	Repeated    DoubtKind = iota // the count is that of the packet before
	Frozen                       // and has been so for long
	NoDate                       // it is zero or near 1970, as from a receiver without a fix
	Wild                         // it is an outlier: far from its neighbours', or it goes back
	Stepped                      // the counts step against the video's time, and stay there
	Reordered                    // the packets' places were in decode order
	Bunched                      // they came in a burst, seconds from their frames
	Untimed                      // their PTS was of no use, so their position placed them
	Distant                      // their PTS placed them, far from their position
	Unplaced                     // they lie nowhere among the frames
	Overtaken                    // time had run past them when they came, as can happen live
	Unanchored                   // holdover: frames that follow a jump have no record
	Paced                        // their clock runs at another speed than the video's
	Conflicting                  // two streams of KLV disagree
)

// Doubt is all the packets of one kind, or one step.
type Doubt struct {
	Kind        DoubtKind
	Count       int64
	First, Last int64 // the frames that it may concern; Last is negative if they run to the end
	// Size is how far off the stamps of those frames may be, or zero if nothing bounds that. Where packets are
	// rejected, it is by how much the accepted ones on either side disagree with the container's time between them.
	Size    time.Duration
	Message string // says what is wrong, and what is done about it

	cause
}

// cause is the part of a message that says what is wrong, for package verify.
type cause = doubt.Cause

func publicDoubts(doubts []doubt.Doubt) (all []Doubt) {
	for _, d := range doubts {
		all = append(all, Doubt{
			Kind:    DoubtKind(d.Kind),
			Count:   d.Count,
			First:   d.First,
			Last:    d.Last,
			Size:    d.Size,
			Message: d.Message(),
			cause:   doubt.NewCause(d),
		})
	}
	return all
}
