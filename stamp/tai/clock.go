// Package tai holds the TAI time stamps of ISO/IEC 23001-17, and converts them to and from those of MISB ST 0603.
//
// There are two layouts, both of version 0. The published one is as libheif and GStreamer write it. The draft is that
// of an early text of the amendment. The size of the clock box tells them apart.
package tai

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/pkg/errors"
)

// Layout is the form of a clock box and its packets.
type Layout uint8

// The layouts.
const (
	Published Layout = iota
	Draft
)

var layoutNames = []string{Published: "published", Draft: "draft"}

// String returns "published" or "draft".
func (l Layout) String() string { return layoutNames[l] }

// MarshalText returns the layout's name.
func (l Layout) MarshalText() ([]byte, error) { return []byte(l.String()), nil }

// UnmarshalText sets the layout from its name.
func (l *Layout) UnmarshalText(name []byte) error {
	i := slices.Index(layoutNames, string(name))
	if i < 0 {
		return errors.Errorf("%q is not a layout; choose published or draft", name)
	}
	*l = Layout(i)
	return nil
}

// ClockType says whether a clock can follow an atomic source of TAI.
type ClockType uint8

// The types of clock. Other values are reserved.
const (
	UnknownType ClockType = iota
	CannotSync
	CanSync
)

var typeNames = []string{UnknownType: "unknown", CannotSync: "cannot-sync", CanSync: "can-sync"}

// String returns "unknown", "cannot-sync", "can-sync" or "reserved".
func (t ClockType) String() string {
	if t > CanSync {
		return "reserved"
	}
	return typeNames[t]
}

// UnmarshalText sets the type from its name or number.
func (t *ClockType) UnmarshalText(name []byte) error {
	for i, known := range typeNames {
		if string(name) == known || string(name) == strconv.Itoa(i) {
			*t = ClockType(i)
			return nil
		}
	}
	return errors.Errorf("%q is not a type of clock; choose unknown, cannot-sync or can-sync", name)
}

// The values that stand for a property of a clock that is not known.
const (
	UnknownUncertainty = math.MaxUint64
	UnknownDrift       = math.MaxInt32
	UnknownCorrection  = math.MaxInt64
)

// Clock is the content of a taic box.
type Clock struct {
	Layout      Layout
	Uncertainty uint64 // one standard deviation, in nanoseconds
	Resolution  uint32 // in nanoseconds, or zero; only the published layout has it
	Drift       int32  // the most when running free, in picoseconds a second
	Correction  int64  // the nanoseconds to add to each count; only the draft has it
	Type        ClockType
	// TypeInDoubt says that Type was read from the bits where libheif up to 1.23.0 put it, which are now reserved.
	TypeInDoubt bool
}

// UnknownClock returns a clock of which nothing is known.
func UnknownClock() Clock {
	return Clock{Uncertainty: UnknownUncertainty, Drift: UnknownDrift, Correction: UnknownCorrection}
}

// The sizes of the box's payload, with its version and flags.
const (
	publishedSize = 21
	draftSize     = 25
)

// typeShift is where the published layout has the type: in the top two bits of its byte.
const typeShift = 6

// ParseClock reads the payload of a taic box.
func ParseClock(payload []byte) (Clock, error) {
	c := UnknownClock()
	order := binary.BigEndian
	if (len(payload) != publishedSize && len(payload) != draftSize) || payload[0] != 0 {
		return c, errors.Errorf("a taic box of %d bytes, or of its version, is in no known layout", len(payload)+8)
	}
	c.Uncertainty = order.Uint64(payload[4:])
	c.Type = ClockType(payload[len(payload)-1])
	if len(payload) == draftSize {
		c.Layout = Draft
		c.Correction = int64(order.Uint64(payload[12:]))
		nanos := math.Float32frombits(order.Uint32(payload[20:]))
		if picos := math.Round(1000 * float64(nanos)); picos != 0 && math.Abs(picos) < UnknownDrift {
			c.Drift = int32(picos)
		}
		return c, nil
	}
	c.Resolution = order.Uint32(payload[12:])
	c.Drift = int32(order.Uint32(payload[16:]))
	c.TypeInDoubt = c.Type == CannotSync || c.Type == CanSync
	if !c.TypeInDoubt {
		c.Type >>= typeShift
	}
	return c, nil
}

// Append appends the payload of a taic box.
func (c Clock) Append(dst []byte) []byte {
	order := binary.BigEndian
	dst = append(dst, 0, 0, 0, 0) // version and flags
	dst = order.AppendUint64(dst, c.Uncertainty)
	if c.Layout == Published {
		dst = order.AppendUint32(dst, c.Resolution)
		dst = order.AppendUint32(dst, uint32(c.Drift))
		return append(dst, byte(c.Type)<<typeShift)
	}
	var nanos float32 // zero is the draft's unknown
	if c.Drift != UnknownDrift {
		nanos = float32(c.Drift) / 1000
	}
	dst = order.AppendUint64(dst, uint64(c.Correction))
	dst = order.AppendUint32(dst, math.Float32bits(nanos))
	return append(dst, byte(c.Type))
}

// MaySync reports whether the clock's packets may say that they are in sync.
func (c Clock) MaySync() bool {
	return c.Type == CanSync || (c.Type == UnknownType && c.Layout == Published)
}

// String describes the clock in words without commas, leaving out what is not known.
func (c Clock) String() string {
	text := fmt.Sprintf("layout=%s type=%s", c.Layout, c.Type)
	if c.Uncertainty != UnknownUncertainty {
		text += fmt.Sprintf(" uncertainty=%dns", c.Uncertainty)
	}
	if c.Resolution != 0 {
		text += fmt.Sprintf(" resolution=%dns", c.Resolution)
	}
	if c.Drift != UnknownDrift {
		text += fmt.Sprintf(" drift=%dps/s", c.Drift)
	}
	if c.Correction != UnknownCorrection {
		text += fmt.Sprintf(" correction=%dns", c.Correction)
	}
	return text
}
