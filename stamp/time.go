package stamp

import "strings"

// Time is a moment in any of the forms that it is given in: a [UTC], a [Stamp] or an [Instant].
// [Converter.Resolve] tells which instant it is.
type Time interface {
	resolve(Converter) (Instant, error)
}

func (u UTC) resolve(c Converter) (Instant, error)   { return c.tableFor(u.posix).instant(u) }
func (s Stamp) resolve(c Converter) (Instant, error) { return c.Instant(s), nil }
func (t Instant) resolve(Converter) (Instant, error) { return t, nil }

// ParseTime reads a [UTC] in a form that [ParseUTC] takes, or a [Stamp] as a count with its unit, such as
// "1657616732000618us".
func ParseTime(text string) (t Time, err error) {
	if strings.HasSuffix(strings.ToLower(text), "s") || (text != "" && strings.Trim(text, "0123456789") == "") {
		t, err = parseCount(text)
	} else {
		t, err = ParseUTC(text)
	}
	if err != nil {
		return nil, err
	}
	return t, nil
}
