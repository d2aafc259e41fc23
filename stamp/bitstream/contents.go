package bitstream

import "github.com/mispstamp/mispstamp/stamp"

// Contents describes one packet.
type Contents struct {
	Pictures []Picture
	Messages []Message
	// Damaged says that the packet cannot be divided into units and pictures. The lists are then empty.
	Damaged bool
	// Preparations are the edits that [Parser.PrepareLabels] asks for.
	Preparations Edits
	// Bundles is empty in a packet that conforms. The edits for any other must go through [Bundle.Fit] of each.
	Bundles []Bundle
}

// Picture is a coded frame or field.
type Picture struct {
	Field  bool  // it is one field
	Second bool  // it is the field that completes the picture before it
	B      bool  // its first slice is a B slice
	Entry  Entry // whether it is a random access point
	// Recovers says that it is a recovery point: a decoder which starts at it soon has whole pictures, as with a
	// periodic intra refresh.
	Recovers bool
	Fields   int // for how many field periods it is shown

	// Pictures are shown by rising Epoch, and within one by rising Order. Epoch numbers the coded video sequences, and
	// steps wherever else the counting starts again. Order is the picture order count (POC), and in MPEG-2 follows
	// temporal_reference. Ordered is false if they are unknown for want of parameter sets.
	Epoch, Order int64
	Ordered      bool

	Rate         stamp.Rational // the frame rate that the stream states, or zero
	Reorder      int            // the most frames that come before a frame but are shown after it
	ReorderKnown bool           // the stream states Reorder; otherwise it is only a bound

	// Label is the picture's time code, if HasLabel. In MPEG-2 it is that of the first frame of the picture's Group,
	// which counts the group headers so far, and the picture is shown InGroup frames after that.
	Label          Label
	HasLabel       bool
	Group, InGroup int64

	site         site
	timecodeSite timecodeSite
}

// Entry says whether a picture is a random access point, at which a decoder can start.
type Entry uint8

// The kinds of random access.
const (
	NoEntry     Entry = iota
	OpenEntry         // it can, but not show the leading pictures, as in an open group or after a CRA picture
	ClosedEntry       // it can, and show them all, as after an IDR picture
)

func accessKind(isAccessPoint, closed bool) Entry {
	switch {
	case !isAccessPoint:
		return NoEntry
	case closed:
		return ClosedEntry
	}
	return OpenEntry
}

// site is where a picture's stamp belongs, and what it takes to write one there.
type site struct {
	offset     int
	codec      Codec
	framing    framing
	temporalID byte // as coded, so plus one
}

// Message is a stamp, or an attempt at one, that was found in a packet.
type Message struct {
	Stamp   stamp.Stamp // valid if Faults.Readable
	Faults  Faults
	Picture int // an index in the packet's pictures, or -1 if it has none
	// Removal takes the message out, and keeps any others that share its NAL unit. Of several stamps in one unit the
	// first has the edit that removes them all, and the rest have an empty one.
	Removal Edit

	temporalID byte
}

// Faults is a set of ways in which a message departs from ST 0604.
type Faults uint8

// The faults of a message.
const (
	Malformed       Faults = 1 << iota // wrong length or guard bytes
	WrongIdentifier                    // another codec's identifier
	Wrapped                            // behind x265's own UUID
	Misplaced                          // after the first slice or its prefix, before the delimiter, or in another layer
)

// Readable reports whether a message with these faults still gives the frame's time to a reader that looks for it.
func (f Faults) Readable() bool { return f&(Malformed|Wrapped) == 0 }
