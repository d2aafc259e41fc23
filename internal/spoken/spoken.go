// Package spoken gives sizes of time as people say them.
//
// It imports only the standard library, so that any package may use it, those under stamp/ too.
package spoken

import (
	"math"
	"strconv"
	"time"
)

const (
	day  = 24 * time.Hour
	year = 36525 * (day / 100)
	// centuries is near the end of a Duration's range, where a difference of stamps is clamped.
	centuries = 200 * year
)

var units = [...]struct {
	size time.Duration
	name string
}{{year, "year"}, {day, "day"}, {time.Hour, "hour"}, {time.Minute, "minute"}}

// Duration returns the size of one, such as "13.3ms", "1.5 hours" or "53 years".
func Duration(d time.Duration) string {
	if d = d.Abs(); d > centuries {
		return "over 200 years"
	}
	for _, unit := range units {
		// What rounds to a whole unit is said in that.
		if count := float64(d) / float64(unit.size); count >= 0.995 {
			return counted(count, unit.name)
		}
	}
	const digits = 1000 // so that an error of a few microseconds still shows beside a tolerance
	step := time.Duration(1)
	for d/step >= 10*digits {
		step *= 10
	}
	return d.Round(step).String()
}

func counted(count float64, noun string) string {
	text := number(count)
	if text == "1" {
		return "1 " + noun
	}
	return text + " " + noun + "s"
}

// number has two digits, or all that are before the point.
func number(n float64) string {
	if n >= 10 {
		return strconv.FormatFloat(n, 'f', 0, 64)
	}
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(n, 'e', 1, 64), 64) // it has just been formatted
	return strconv.FormatFloat(rounded, 'f', -1, 64)
}

// Signed is Duration with a sign.
func Signed(d time.Duration) string {
	switch {
	case d == 0 || d.Abs() > centuries:
		return Duration(d)
	case d > 0:
		return "+" + Duration(d)
	}
	return "-" + Duration(d)
}

// Share returns one, whatever its sign, such as "40 ppm" or "4.2%".
func Share(share float64) string {
	if share = math.Abs(share); share < 0.01 {
		return number(share*1e6) + " ppm"
	}
	return number(share*100) + "%"
}

var speeds = map[float64]string{
	1.0 / 2: "half speed", 1.0 / 3: "a third of the speed", 1.0 / 4: "a quarter of the speed",
	1.0 / 10: "a tenth of the speed", 1.0 / 100: "a hundredth of the speed", 2: "double speed",
}

// Speed returns how fast one clock runs beside another, such as "half speed" or "4.2% above the speed".
func Speed(ratio float64) string {
	const near = 0.02
	for exact, words := range speeds {
		if math.Abs(ratio/exact-1) < near {
			return words
		}
	}
	switch {
	case ratio >= 1.5 || ratio <= 0:
		return number(ratio) + " times the speed"
	case ratio > 1:
		return Share(ratio-1) + " above the speed"
	case ratio > 2.0/3:
		return Share(1-ratio) + " below the speed"
	}
	return "1/" + number(1/ratio) + " of the speed"
}
