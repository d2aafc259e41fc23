package page

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
	"unicode"
)

const (
	day  = 24 * time.Hour
	year = 36525 * (day / 100)
	// Differences are clamped to the 292 years of a Duration, so a value past this is only a bound.
	clamped = 292 * year
	// A tag may hold a whole XMP document or a cover picture.
	maxTagLength = 300
)

type unit struct {
	size time.Duration
	name string
}

// unitFor returns the unit in which a number of nanoseconds reads best.
func unitFor(nanoseconds float64) unit {
	for _, u := range []unit{{year, "years"}, {day, "days"}, {time.Hour, "h"}, {time.Minute, "min"}} {
		if math.Abs(nanoseconds) >= 2*float64(u.size) {
			return u
		}
	}
	for _, u := range []unit{{time.Second, "s"}, {time.Millisecond, "ms"}} {
		if math.Abs(nanoseconds) >= float64(u.size) {
			return u
		}
	}
	return unit{time.Microsecond, "µs"}
}

// format writes a number of units.
func (u unit) format(value float64, decimals int) string {
	if value == 0 {
		return "0"
	}
	return strings.Replace(decimal(value, decimals), "-", "−", 1) + " " + u.name
}

// decimal writes a number with no trailing zeros.
func decimal(value float64, decimals int) string {
	text := strconv.FormatFloat(value, 'f', decimals, 64)
	if decimals > 0 {
		text = strings.TrimSuffix(strings.TrimRight(text, "0"), ".")
	}
	return text
}

func duration(d time.Duration) string {
	switch {
	case d > clamped:
		return "292 years or more"
	case d < -clamped:
		return "−292 years or less"
	}
	u := unitFor(float64(d))
	return u.format(float64(d)/float64(u.size), 3)
}

// number writes a number that is not negative, with its thousands set apart.
func number(n int64) string {
	if n < 1000 {
		return strconv.FormatInt(n, 10)
	}
	return fmt.Sprintf("%s,%03d", number(n/1000), n%1000)
}

func count(n int64, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return number(n) + " " + noun
}

func coverage(stamped, frames int64) string {
	if frames == 0 {
		return "no frames"
	}
	// Rounding down keeps one missing stamp in a million from reading as 100%.
	return fmt.Sprintf("%s of %s (%s%%)", number(stamped), count(frames, "frame"),
		decimal(float64(stamped*1000/frames)/10, 1))
}

func rate(perSecond float64) string {
	if perSecond <= 0 {
		return "unknown"
	}
	return decimal(perSecond, 3) + " fps"
}

func clip(text string) string {
	if runes := []rune(text); len(runes) > maxTagLength {
		return string(runes[:maxTagLength]) + "… (" + count(int64(len(runes)), "character") + " in all)"
	}
	return text
}

// printable spells out the characters that a browser would hide, or obey by reversing the text after them.
func printable(text string) string {
	var b strings.Builder
	for _, r := range text {
		if unicode.In(r, unicode.Cc, unicode.Bidi_Control) {
			fmt.Fprintf(&b, `\u%04X`, r)
		} else {
			b.WriteRune(r)
		}
	}
	return b.String()
}

// moment writes a time in UTC, to the millisecond.
func moment(t time.Time) string { return t.UTC().Format("2006-01-02 15:04:05.000") }

func seconds(n float64) string { return duration(time.Duration(n * float64(time.Second))) }
