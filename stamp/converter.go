package stamp

import "time"

// misp8Lead is how far the MISP8 count is ahead of the MISP count.
const misp8Lead = epochOffset - 8*time.Second

// Converter relates stamps, instants and UTC. The zero value uses the MISP scale and [SystemLeaps].
type Converter struct {
	Scale Scale
	Leaps *LeapTable
	// PastExpiry, if not nil, is called by every conversion that relies on the table beyond its expiry date.
	PastExpiry func()
}

// Sample returns the stamp of t, truncated to the unit, with the status [Unlocked]. It may return [ErrRange].
// On the POSIX scale a leap second repeats the counts of the second before it.
func (c Converter) Sample(t Instant, unit Unit) (Stamp, error) {
	switch c.Scale {
	case MISP:
	case MISP8:
		t = t.Add(misp8Lead)
	case POSIX:
		t = c.UTC(t).posix
	}
	count, err := t.count(unit)
	return Stamp{Count: count, Unit: unit, Status: Unlocked}, err
}

// Instant returns the instant that s stands for.
func (c Converter) Instant(s Stamp) Instant {
	t := s.elapsed()
	switch c.Scale {
	case MISP:
	case MISP8:
		t = t.Add(-misp8Lead)
	case POSIX:
		t = c.tableFor(t).fromPOSIX(t)
	}
	return t
}

// UTC returns the date and time of day of t.
func (c Converter) UTC(t Instant) UTC {
	u := c.table().utc(t)
	c.tableFor(u.posix)
	return u
}

// StampUTC returns the date and time of day that s stands for.
func (c Converter) StampUTC(s Stamp) UTC {
	if c.Scale == POSIX {
		return UTC{posix: s.elapsed()}
	}
	return c.UTC(c.Instant(s))
}

// Resolve returns the instant of t. It refuses a date before 1970, and a 60th second that was no leap second.
func (c Converter) Resolve(t Time) (Instant, error) { return t.resolve(c) }

// Parse returns the instant of a time in a form that [ParseTime] reads.
func (c Converter) Parse(text string) (Instant, error) {
	t, err := ParseTime(text)
	if err != nil {
		return Instant{}, err
	}
	return c.Resolve(t)
}

func (c Converter) table() *LeapTable {
	if c.Leaps == nil {
		return SystemLeaps()
	}
	return c.Leaps
}

// tableFor returns the table, and gives notice if it is out of date for the POSIX time.
func (c Converter) tableFor(posix Instant) *LeapTable {
	table := c.table()
	if posix.sec >= table.expiry && c.PastExpiry != nil {
		c.PastExpiry()
	}
	return table
}
