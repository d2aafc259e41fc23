package stamp

import (
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// UTC is a date and time of day. Unlike a [time.Time], it can be 23:59:60.
type UTC struct {
	posix Instant // in a leap second, that of the second before
	leap  bool
}

// FromTime returns the UTC reading of t.
func FromTime(t time.Time) UTC {
	return UTC{posix: Instant{sec: t.Unix(), nsec: int64(t.Nanosecond())}}
}

// Time returns u as a [time.Time], in which a leap second repeats 23:59:59.
func (u UTC) Time() time.Time { return time.Unix(u.posix.sec, u.posix.nsec).UTC() }

// Append appends u in the form of RFC 3339, with six or nine decimals.
func (u UTC) Append(dst []byte, unit Unit) []byte {
	// Only this layout, which has no decimals, is formatted fast.
	dst = u.Time().AppendFormat(dst, time.RFC3339)
	point := len(dst) - len("Z")
	if u.leap {
		copy(dst[point-len("60"):], "60")
	}
	// The digit in front keeps the zeros that follow it, and then becomes the point.
	dst = strconv.AppendInt(dst[:point], (1e9+u.posix.nsec)/int64(unit.Duration()), 10)
	dst[point] = '.'
	return append(dst, 'Z')
}

// String returns u in the form of RFC 3339, with nine decimals if six would lose something.
func (u UTC) String() string {
	if u.posix.nsec%1000 != 0 {
		return string(u.Append(nil, Nano))
	}
	return string(u.Append(nil, Micro))
}

var utcPattern = regexp.MustCompile(
	`(?i)^(\d{4})-?(\d\d)-?(\d\d)[T ](\d\d):?(\d\d):?(\d\d)(?:[.,](\d+))? ?(Z|UTC|([+-])(\d\d)(?::?(\d\d))?)?$`)

// ParseUTC reads RFC 3339 or the basic form of ISO 8601 ("20220712T090503.0007Z"), with a T or a space before the
// time of day. The zone is required. Decimals past the ninth are dropped.
func ParseUTC(text string) (UTC, error) {
	part := utcPattern.FindStringSubmatch(text)
	if part == nil {
		return UTC{}, errors.Errorf("%q is not a time like 2022-07-12T09:05:03.0007Z or 1657616732000618us", text)
	}
	if part[8] == "" {
		return UTC{}, errors.Errorf("%q has no time zone; add Z for UTC, or an offset such as +02:00", text)
	}
	number := func(digits string) int {
		n, _ := strconv.Atoi(digits) // the pattern admits only digits, and an absent part is zero
		return n
	}
	month := number(part[2])
	day := number(part[3])
	hour := number(part[4])
	minute := number(part[5])
	second := number(part[6])
	nanos := number((part[7] + strings.Repeat("0", 9))[:9])
	t := time.Date(number(part[1]), time.Month(month), day, hour, minute, min(second, 59), nanos, time.UTC)
	zoneHour := number(part[10])
	zoneMinute := number(part[11])
	isDate := int(t.Month()) == month && t.Day() == day // time.Date carries what is too large
	if !isDate || hour > 23 || minute > 59 || second > 60 || zoneHour > 23 || zoneMinute > 59 {
		return UTC{}, errors.Errorf("%q is not a real date and time", text)
	}
	offset := time.Duration(zoneHour)*time.Hour + time.Duration(zoneMinute)*time.Minute
	if part[9] == "+" {
		offset = -offset
	}
	u := FromTime(t.Add(offset))
	u.leap = second == 60
	return u, nil
}

// AsLocal returns the time at which the clocks of a zone read what u does. It refuses a reading that daylight saving
// skips or repeats.
func (u UTC) AsLocal(zone *time.Location) (UTC, error) {
	const day = 24 * time.Hour
	reading := u.Time()
	var offsets []int
	for _, near := range [...]time.Time{reading.Add(-day), reading.Add(day)} {
		_, offset := near.In(zone).Zone()
		_, actual := reading.Add(-time.Duration(offset) * time.Second).In(zone).Zone()
		if actual == offset && !slices.Contains(offsets, offset) {
			offsets = append(offsets, offset)
		}
	}
	name := func(offset int) string { return reading.In(time.FixedZone("", offset)).Format("-07:00") }
	switch text := reading.Format(time.DateTime); len(offsets) {
	case 0:
		return UTC{}, errors.Errorf("%s does not exist in %s, whose clocks were put forward; "+
			"give the offset that this clock kept", text, zone)
	case 2:
		return UTC{}, errors.Errorf("%s is ambiguous in %s, where daylight saving makes it come twice; "+
			"give the offset, %s or %s", text, zone, name(offsets[0]), name(offsets[1]))
	}
	u.posix.sec -= int64(offsets[0])
	return u, nil
}
