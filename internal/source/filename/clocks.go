package filename

import (
	"cmp"
	"fmt"
	"regexp"
	"strings"
)

// This file finds the spellings of the time of day that follows a date.

var (
	// linkPattern is what stands between the two: marks, or a word such as macOS's "at" in some language, which may be
	// followed by a word for the half of the day.
	linkPattern = regexp.MustCompile(`^(?:,?[ _][\pL\pM]{1,6}\.?(?: [\pL()]{1,5})?[ _]|[-_ .,@T]{0,3}(?:上午|下午|午前|午後)?)`)
	morning     = regexp.MustCompile(`上午|午前|오전|\bAM\b`)
	afternoon   = regexp.MustCompile(`下午|午後|오후|\bPM\b`)

	// A fourth group has decimals that follow with no mark, as in a Pixel's and Hikvision's names.
	clockForms = []*regexp.Regexp{
		regexp.MustCompile(`^(\d\d)(\d\d)(\d\d)(\d{6}|\d{3})?`),
		regexp.MustCompile(`^(\d\d?)-(\d\d)-(\d\d)()`),
		regexp.MustCompile(`^(\d\d?)_(\d\d)_(\d\d)()`),
		regexp.MustCompile(`^(\d\d?)\.(\d\d)\.(\d\d)()`),
		regexp.MustCompile(`^(\d\d?) (\d\d) (\d\d)()`),
		regexp.MustCompile(`^(\d\d?)[:꞉∶：](\d\d)[:꞉∶：](\d\d)()`),
		regexp.MustCompile(`^(\d\d?)[hH時时시][-_. ]?(\d\d)[mM分분][-_. ]?(\d\d)[sS秒초]?()`),
	}

	// Other numbers are decimals only if a Z follows them: one or two digits after a point are often a counter.
	decimalsPattern = regexp.MustCompile(`^(?:[.,](\d{9}|\d{6}|\d{3})(?:$|\D)|[-_.,](\d{1,9})Z)`)
	halfPattern     = regexp.MustCompile(`(?i)^[-_\p{Zs}]?([AP])\.?\p{Zs}?M(?:$|[^\pL])`)
	// zonePattern has a name, a sign, hours and minutes.
	zonePattern = regexp.MustCompile(
		`^(?:(Z|[-_ ]?(?:UTC|GMT|utc))|[_ ]?)(?:([+-])(0\d|1[0-4]|\d)(?:[-_:.]?(00|30|45))?)?(?:$|[^\pL\d])`)
)

// clockAfter reads the time of day in the text that follows a date, and returns how long it is. A year of two digits
// must be set apart from it, or any long number would be a time.
func clockAfter(text string, needsLink bool) (c clock, length int, ok bool) {
	link := linkPattern.FindString(text)
	if link == "" && needsLink {
		return clock{}, 0, false
	}
	for _, form := range clockForms {
		part := form.FindStringSubmatch(text[len(link):])
		if part == nil {
			continue
		}
		length = len(link) + len(part[0])
		if isDigit(text, length-1) && isDigit(text, length) {
			continue
		}
		c = clock{hour: part[1], minute: part[2], second: part[3], decimals: part[4]}
		switch {
		case morning.MatchString(link):
			c.half = "A"
		case afternoon.MatchString(link):
			c.half = "P"
		}
		return c, length + c.takeSuffixes(text[length:], link == "T"), true
	}
	return clock{}, 0, false
}

// takeSuffixes takes what follows the seconds, and returns how long that is.
func (c *clock) takeSuffixes(text string, isISO bool) (length int) {
	if part := decimalsPattern.FindStringSubmatch(text); part != nil && c.decimals == "" {
		c.decimals = part[1] + part[2]
		length = len(".") + len(c.decimals)
	}
	if at := halfPattern.FindStringSubmatchIndex(text[length:]); at != nil {
		rest := text[length:]
		c.half = strings.ToUpper(rest[at[2]:at[3]])
		length += strings.IndexAny(rest, "mM") + 1
	}
	part := zonePattern.FindStringSubmatch(text[length:])
	if part == nil {
		return length
	}
	name, sign, hours, minutes := part[1], part[2], part[3], part[4]
	// A sign and digits may be a counter. An offset follows UTC or GMT, or has two of a plus, minutes and a T.
	isNamed := len(name) > len("Z")
	isPlus, hasMinutes := sign == "+", minutes != ""
	isMarked := (isPlus && hasMinutes) || (isISO && (isPlus || hasMinutes))
	isOffset := (isNamed && sign != "") || (name == "" && len(hours) == 2 && isMarked)
	switch {
	case isOffset:
		c.zone = fmt.Sprintf("%s%02d%s", sign, number(hours), cmp.Or(minutes, "00"))
		length += len(part[0]) - 1
	case name != "":
		c.zone = "Z"
		length += len(name)
	}
	return length
}
