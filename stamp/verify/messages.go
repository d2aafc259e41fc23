package verify

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// requirements returns the two requirements of ST 0604.6 for a codec and unit: on the identifier and its place, and
// on what follows it.
func requirements(codec bitstream.Codec, unit stamp.Unit) (identifier, payload string) {
	switch {
	case codec == bitstream.MPEG2:
		return "ST 0604.5-18", "ST 0604.6, 10.1"
	case codec == bitstream.H264:
		return "ST 0604.4-10", "ST 0604.4-12"
	case unit == stamp.Nano:
		return "ST 0604.6-24", "ST 0604.6-25"
	}
	return "ST 0604.6-22", "ST 0604.6-23"
}

// checkMessages checks that a frame has one stamp for each picture, in the right form and place.
func (c *Checker) checkMessages(f *track.Frame) {
	identifier, _ := requirements(c.stream.Codec, c.last.Unit)
	switch {
	case f.Damaged:
		c.report(Unreadable, Error, f.Index, "", text("the frame is damaged"))
	case len(f.Found) == 0 && !c.origin.IsExempt:
		c.report(Missing, Error, f.Index, identifier, text("the frame has no time stamp"))
	}
	var faults bitstream.Faults
	var inFirst, inSecond int
	unit := c.last.Unit
	for _, found := range f.Found {
		faults |= found.Faults
		if !found.Faults.Readable() {
			continue
		}
		unit = found.Stamp.Unit
		if found.SecondField {
			inSecond++
		} else {
			inFirst++
		}
	}
	identifier, payload := requirements(c.stream.Codec, unit)
	if max(inFirst, inSecond) > 1 {
		c.report(Duplicate, Error, f.Index, identifier, text("one picture has several time stamps"))
	}
	for _, kind := range [...]struct {
		fault                bitstream.Faults
		code                 Code
		requirement, message string
	}{
		{bitstream.Malformed, Malformed, payload, "the stamp has the wrong length, or lacks its 0xFF guard bytes"},
		{bitstream.WrongIdentifier, WrongIdentifier, identifier, "the stamp has the identifier of another codec"},
		{bitstream.Wrapped, Wrapped, identifier,
			"the stamp is hidden behind x265's own UUID, where no reader finds it"},
		{bitstream.Misplaced, Misplaced, identifier,
			"the stamp is outside the headers of its picture, or in another layer"},
	} {
		if faults&kind.fault != 0 {
			c.report(kind.code, Error, f.Index, kind.requirement, text(kind.message))
		}
	}
}

// Counts of this size are the years from 1973 to 5138 in microseconds, and the years from 1973 on in nanoseconds.
const (
	leastPlausibleMicros = 1e14
	leastPlausibleNanos  = 1e17
)

// From this count to four times it are the years from 2001 to 2096 in milliseconds.
const leastPlausibleMillis = 1e12

// beforeDigitalVideo is from 1970 to 1990. Only footage that was digitised later can be older.
const beforeDigitalVideo = (20*365 + 5) * 24 * time.Hour

// checkValue checks what a stamp says, by itself.
func (c *Checker) checkValue(frame int64, s stamp.Stamp) {
	if !s.Status.IsValid() {
		c.report(ReservedBits, Error, frame, "ST 0603.5, 7.4", func() string {
			return fmt.Sprintf("the status is %s, but its bits 4-0 must all be ones", s.Status)
		})
	}
	if s.Unit != c.first.Unit {
		c.report(MixedUnits, Error, frame, "ST 0604.6, 12",
			text("the stream has both microsecond and nanosecond stamps"))
	}
	requirement := "ST 0603.4-08"
	if s.Unit == stamp.Nano {
		requirement = "ST 0603.5-09"
	}
	implausible := func(severity Severity, why string) {
		c.report(Implausible, severity, frame, requirement, func() string { return s.String() + " " + why })
	}
	switch {
	case s.Count == 0:
		implausible(Error, "is the time of a clock that was never set")
	case s.Unit == stamp.Micro && s.Count >= leastPlausibleNanos:
		implausible(Error, "looks like a count of nanoseconds")
	case s.Unit == stamp.Nano && s.Count >= leastPlausibleMicros && s.Count < leastPlausibleNanos:
		implausible(Error, "looks like a count of microseconds")
	case s.Unit == stamp.Micro && s.Count >= leastPlausibleMillis && s.Count < 4*leastPlausibleMillis:
		implausible(Warning, "is in January 1970, and looks like a count of milliseconds")
	case s.Sub(stamp.Stamp{}) < beforeDigitalVideo:
		c.report(Implausible, Warning, frame, requirement, func() string {
			return fmt.Sprintf("%s is in %d, before there was such equipment; the clock may count from when it was "+
				"switched on", s, stamp.Converter{}.StampUTC(s).Time().Year())
		})
	case s.Sub(c.horizon) > 0:
		implausible(Warning, "is more than a year in the future")
	}
}
