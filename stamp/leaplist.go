package stamp

import (
	"bufio"
	"io"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync"

	"github.com/pkg/errors"
)

const (
	systemLeapList = "/usr/share/zoneinfo/leap-seconds.list"
	ntpEpoch       = -2_208_988_800 // 1900, in POSIX seconds
	secondsPerDay  = 86400
	maxLeapList    = 1 << 20 // the real list has 5 kB
)

// ReadLeaps reads a table in the form of the IERS's leap-seconds.list.
// The list must agree with the built-in table as far as both go, because history does not change.
func ReadLeaps(r io.Reader) (*LeapTable, error) {
	table := &LeapTable{}
	lines := bufio.NewScanner(io.LimitReader(r, maxLeapList))
	for number := 1; lines.Scan(); number++ {
		if !table.addLine(strings.TrimPrefix(lines.Text(), "\uFEFF")) {
			return nil, errors.Errorf("line %d is not a line of a leap-seconds.list", number)
		}
	}
	if err := lines.Err(); err != nil {
		return nil, errors.WithStack(err)
	}
	if table.expiry == 0 {
		return nil, errors.New("the leap second list has no expiry date (a line that begins with #@)")
	}
	before := func(l *LeapTable) []leap {
		end := min(table.expiry, builtinLeaps.expiry)
		return slices.DeleteFunc(slices.Clone(l.leaps), func(e leap) bool { return e.posix >= end })
	}
	if n := len(table.leaps); n > 0 && table.leaps[n-1].posix >= table.expiry {
		return nil, errors.New("the leap second list goes on past its own expiry date")
	}
	if len(table.leaps) == 0 || !slices.Equal(before(table), before(builtinLeaps)) {
		return nil, errors.New("the leap second list disagrees with the leap seconds that are known")
	}
	return table, nil
}

func (l *LeapTable) addLine(line string) (ok bool) {
	if rest, found := strings.CutPrefix(line, "#@"); found {
		ntp, err := strconv.ParseInt(strings.TrimSpace(rest), 10, 48)
		l.expiry = ntp + ntpEpoch
		return err == nil
	}
	line, _, _ = strings.Cut(line, "#")
	fields := strings.Fields(line)
	if len(fields) != 2 {
		return len(fields) == 0
	}
	ntp, errWhen := strconv.ParseInt(fields[0], 10, 48)
	seconds, errSeconds := strconv.ParseInt(fields[1], 10, 16)
	next := leap{ntp + ntpEpoch, seconds}
	if n := len(l.leaps); n > 0 {
		last := l.leaps[n-1]
		if step := next.seconds - last.seconds; next.posix <= last.posix+1 || step*step != 1 {
			return false
		}
	}
	l.leaps = append(l.leaps, next)
	return errWhen == nil && errSeconds == nil && ntp%secondsPerDay == 0 // a leap second ends a day
}

// Newer returns whichever of l and other expires later.
func (l *LeapTable) Newer(other *LeapTable) *LeapTable {
	if other.expiry > l.expiry {
		return other
	}
	return l
}

// SystemLeaps returns the table of the system's time zone data, if that is sound and newer than the built-in one,
// and else the built-in one.
func SystemLeaps() *LeapTable { return systemLeaps() }

var systemLeaps = sync.OnceValue(func() *LeapTable {
	file, err := os.Open(systemLeapList)
	if err != nil {
		return builtinLeaps
	}
	defer file.Close()
	table, err := ReadLeaps(file)
	if err != nil {
		return builtinLeaps
	}
	return builtinLeaps.Newer(table)
})
