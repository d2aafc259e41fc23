package stamp

import (
	"regexp"
	"strconv"

	"github.com/pkg/errors"
)

// Timecode is the Commercial Time Stamp (ST 0603.5, 7.5): the label of a frame, by SMPTE ST 12-1.
// Above 30 frames a second, Frames counts every frame, and not pairs of them.
type Timecode struct {
	Hours, Minutes, Seconds, Frames int
	// Drop says that the first labels of most minutes are left out, to keep a rate of the 1001 family near the clock.
	Drop bool
}

var timecodePattern = regexp.MustCompile(`^(\d\d?)[:;](\d\d)[:;](\d\d)([:;])(\d\d)$|^(\d\d)(\d\d)(\d\d)(\d\d)(df)?$`)

// ParseTimecode reads "01:00:00:00", or "01:00:00;00" for drop-frame. Where those marks would need escaping, it takes
// "01000000" and "01000000df". It refuses a label that exists at no rate.
func ParseTimecode(text string) (Timecode, error) {
	part := timecodePattern.FindStringSubmatch(text)
	if part == nil {
		return Timecode{}, errors.Errorf("%q is not a time code like 01:00:00:00, 01:00:00;00 or 01000000df", text)
	}
	number := func(marked, plain int) int {
		n, _ := strconv.Atoi(part[marked] + part[plain]) // one is empty, and the other digits
		return n
	}
	t := Timecode{number(1, 6), number(2, 7), number(3, 8), number(5, 9), part[4] == ";" || part[10] != ""}
	if t.Hours > 23 || t.Minutes > 59 || t.Seconds > 59 || t.Frames > 59 {
		return Timecode{}, errors.Errorf("there is no label %s in a day", t)
	}
	if t.Drop && t.beginsShortMinute() && t.Frames < 2 {
		return Timecode{}, errors.Errorf("drop-frame counting leaves out the label %s", t)
	}
	return t, nil
}

func (t Timecode) beginsShortMinute() bool { return t.Seconds == 0 && t.Minutes%10 != 0 }

// Append appends the label as [Timecode.String] gives it.
func (t Timecode) Append(dst []byte) []byte {
	for i, field := range [...]int{t.Hours, t.Minutes, t.Seconds, t.Frames} {
		if i == 3 && t.Drop {
			dst = append(dst, ';')
		} else if i > 0 {
			dst = append(dst, ':')
		}
		if field < 10 {
			dst = append(dst, '0')
		}
		dst = strconv.AppendInt(dst, int64(field), 10)
	}
	return dst
}

// String returns a form such as "01:00:00:00", with a semicolon before the frames for drop-frame.
func (t Timecode) String() string { return string(t.Append(nil)) }

// TimecodeRate is one of the frame rates of SMPTE ST 12-1. The zero value is none.
type TimecodeRate struct {
	nominal int64
	slow    bool // by 1000/1001
}

// NewTimecodeRate returns the rate of ST 12-1 that a frame rate is, allowing for a container's rounding: 24, 25, 30,
// 48, 50 or 60, or 1000/1001 of one of those but 25 and 50.
func NewTimecodeRate(frameRate Rational) (rate TimecodeRate, ok bool) {
	const closeness = 2500 // the 1001 family is one part in 1,000 away
	for _, rate := range [...]TimecodeRate{
		{24, true}, {24, false}, {25, false}, {30, true}, {30, false},
		{48, true}, {48, false}, {50, false}, {60, true}, {60, false},
	} {
		exact := rate.FrameRate()
		a := frameRate.Num * exact.Den
		b := exact.Num * frameRate.Den
		if frameRate.IsKnown() && max(a-b, b-a) <= b/closeness {
			return rate, true
		}
	}
	return TimecodeRate{}, false
}

// FrameRate returns the exact rate.
func (r TimecodeRate) FrameRate() Rational {
	if r.slow {
		return Rational{r.nominal * 1000, 1001}
	}
	return Rational{r.nominal, 1}
}

// Dropped returns how many labels drop-frame counting leaves out of a minute, or zero at a rate that has none.
func (r TimecodeRate) Dropped() int {
	if r.slow && r.nominal%30 == 0 {
		return int(r.nominal / 15)
	}
	return 0
}

// Frame returns the number of frames from midnight to a label. It refuses one that does not exist at this rate.
func (r TimecodeRate) Frame(t Timecode) (int64, error) {
	if t.Drop && r.Dropped() == 0 {
		return 0, errors.Errorf("there is no drop-frame counting at %s frames a second", r.FrameRate())
	}
	minutes := int64(t.Hours*60 + t.Minutes)
	frame := (minutes*60+int64(t.Seconds))*r.nominal + int64(t.Frames)
	if t.Drop {
		frame -= int64(r.Dropped()) * (minutes - minutes/10)
	}
	if r.nominal == 0 || r.Label(frame, t.Drop) != t {
		return 0, errors.Errorf("there is no label %s at %s frames a second", t, r.FrameRate())
	}
	return frame, nil
}

// Label returns the label of the frame so many after midnight, or before it. Labels begin again every 24 hours.
// Drop is ignored at a rate that has no drop-frame counting.
func (r TimecodeRate) Label(frame int64, drop bool) Timecode {
	if r.nominal == 0 {
		return Timecode{}
	}
	dropped := int64(0)
	if drop {
		dropped = int64(r.Dropped())
	}
	minute := 60*r.nominal - dropped
	tenMinutes := 10*minute + dropped
	day := 24 * 6 * tenMinutes
	frame = (frame%day + day) % day
	frame += dropped * (9*(frame/tenMinutes) + max(frame%tenMinutes-dropped, 0)/minute)
	seconds := int(frame / r.nominal)
	return Timecode{seconds / 3600, seconds / 60 % 60, seconds % 60, int(frame % r.nominal), dropped > 0}
}

// At returns the label that shows a time of day, with drop-frame counting at the rates that have it.
func (r TimecodeRate) At(u UTC) Timecode {
	rate := r.FrameRate()
	t := Timecode{Frames: int(u.posix.nsec * rate.Num / (rate.Den * nanosPerSecond)), Drop: r.Dropped() > 0}
	t.Hours, t.Minutes, t.Seconds = u.Time().Clock()
	if t.beginsShortMinute() {
		t.Frames = max(t.Frames, r.Dropped())
	}
	return t
}
