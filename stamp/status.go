package stamp

import "fmt"

// Status is the Time Status byte (ST 0603.5, 7.4).
type Status uint8

// The status of a clock that runs forward evenly.
const (
	Locked   Status = reservedBits               // locked to an absolute time reference
	Unlocked Status = reservedBits | lockUnknown // not known to be
)

const (
	lockUnknown   = 0x80
	discontinuity = 0x40
	reverse       = 0x20
	reservedBits  = 0x1F
)

// IsLocked reports whether the clock was locked to an absolute time reference.
func (s Status) IsLocked() bool { return s&lockUnknown == 0 }

// IsDiscontinuous reports whether time jumped since the frame before.
func (s Status) IsDiscontinuous() bool { return s&discontinuity != 0 }

// IsReverse reports whether time jumped backwards. The reverse bit means nothing without the discontinuity bit.
func (s Status) IsReverse() bool { return s.IsDiscontinuous() && s&reverse != 0 }

// IsValid reports whether the reserved bits are all ones.
func (s Status) IsValid() bool { return s&reservedBits == reservedBits }

// Jumped returns s marked for a jump forward.
func (s Status) Jumped() Status { return s | discontinuity }

// Reversed returns s marked for a jump backwards.
func (s Status) Reversed() Status { return s | discontinuity | reverse }

// Steady returns s with no jump marked.
func (s Status) Steady() Status { return s &^ (discontinuity | reverse) }

// String returns the byte in hexadecimal, such as "0x9F".
func (s Status) String() string { return fmt.Sprintf("0x%02X", uint8(s)) }
