package chapter

import (
	"fmt"
	"path"
	"path/filepath"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/dateorder"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/filename"
	"github.com/mispstamp/mispstamp/internal/spoken"
)

// This file judges whether one file goes on from another.

// mayShareStartWith reports whether a file and a later one of its series may have one creation time because they are of
// one recording. Two cameras that were started together have it too, but no count in their names, or the same time
// code.
func (h *Header) mayShareStartWith(later *Header) bool {
	isNumbered := parse(later.Name).number > 0
	isCounted := isNumbered || countsBetween(h.Name, later.Name) > 0
	areSimultaneous := h.timecode != "" && h.timecode == later.timecode && !isNumbered
	return h.sharesCreationWith(later) && h.format == later.format && isCounted && !areSimultaneous
}

func (h *Header) sharesCreationWith(other *Header) bool {
	return !h.Created.IsZero() && h.Created.Equal(other.Created)
}

// meets reports whether two files that have times so far apart may meet. Some cameras take a file's time at its end.
func (h *Header) meets(next *Header, apart time.Duration) bool {
	return (apart-h.Length).Abs() < Tolerance || (apart-next.Length).Abs() < Tolerance
}

// apartByName returns how much later the time in the next file's name is, or zero if either has none.
func (h *Header) apartByName(next *Header) time.Duration {
	first, err := filename.Read(h.Name, nil, dateorder.Reader{})
	second, errNext := filename.Read(next.Name, nil, dateorder.Reader{})
	if err != nil || errNext != nil {
		return 0
	}
	return second.Time.Time().Sub(first.Time.Time())
}

// RunsOnInto reports whether the next file of a series is the next chapter. GoPro's names say so. Otherwise the times
// in their names, or else their creation times, are as far apart as one of them is long. Or they share a creation time,
// and the camera has counted on by one.
func (h *Header) RunsOnInto(next *Header) bool {
	if number := parse(next.Name).number; number > 0 {
		return number == parse(h.Name).number+1
	}
	switch apart := h.apartByName(next); {
	case h.format != next.format:
		return false
	case apart != 0:
		return h.meets(next, apart)
	case !h.Created.IsZero() && next.Created.After(h.Created):
		return h.meets(next, next.Created.Sub(h.Created))
	}
	return h.mayShareStartWith(next) && countsBetween(h.Name, next.Name) == 1
}

// RestsOnCreationTime reports whether only a shared creation time and a count join a file to the next.
func (h *Header) RestsOnCreationTime(next *Header) bool {
	return parse(next.Name).number == 0 && h.apartByName(next) == 0 && h.sharesCreationWith(next)
}

// IsGuess reports whether two files that run on might as well be those of two cameras that were started together.
func (h *Header) IsGuess(next *Header) bool {
	return h.RestsOnCreationTime(next) && !isMakers(next.Name)
}

// WhyNotWhole returns what speaks against the last of some chapters beginning where those before it end, or "".
func WhyNotWhole(chapters []Header) string {
	for i := 1; i < len(chapters); i++ {
		h, next := &chapters[i-1], &chapters[i]
		both := h.baseName() + " and " + next.baseName()
		number, nextNumber := parse(h.Name).number, parse(next.Name).number
		apart := next.Created.Sub(h.Created)
		switch {
		case number > 0 && nextNumber > 0 && nextNumber != number+1:
			return "by their names, a chapter is missing between " + both + ", or they are out of order"
		case i > 1 && 2*h.Length < min(chapters[i-2].Length, next.Length):
			return h.baseName() + " is less than half as long as the chapters around it, as if it had been cut"
		case !h.Created.IsZero() && !next.Created.IsZero() && apart != 0 && !h.RunsOnInto(next):
			return fmt.Sprintf("the creation times of %s are %s apart", both, strings.Trim(spoken.Signed(apart), "+-"))
		}
	}
	return ""
}

func (h *Header) baseName() string { return fault.MaskName(path.Base(filepath.ToSlash(h.Name))) }

// Recordings returns the chapters of each recording in a series that has two or more. Nil stands for a file
// that has no header.
func Recordings(series []*Header) (all [][]*Header) {
	var chapters []*Header
	for i, h := range series {
		if h == nil {
			continue
		}
		chapters = append(chapters, h)
		isLast := i+1 == len(series) || len(chapters) == MaxChapters
		if !isLast && series[i+1] != nil && h.RunsOnInto(series[i+1]) {
			continue
		}
		if len(chapters) > 1 {
			all = append(all, chapters)
		}
		chapters = nil
	}
	return all
}
