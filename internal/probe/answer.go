// Package probe reads the start of an input, and asks each record of time that is in it or beside it about the first
// frame. It then compares their answers.
package probe

import (
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// Kind is the name of a kind of record: one of a camera's, or one of those below.
type Kind string

// The kinds that are not a camera's.
const (
	Stamps       Kind = "stamps"
	KLV          Kind = "klv"
	TAI          Kind = "tai"
	TimeCode     Kind = "timecode"
	CreationTime Kind = "creation-time"
	Name         Kind = "name"
)

// Answer is what one record of time says of a stream's first frame.
type Answer struct {
	Kind    Kind
	About   string
	Flag    string // that takes the time from it
	Stream  int
	Problem error

	Time                    stamp.Instant
	Timecode                string // if it is one. That has no date, so its Time is in 1970.
	Resolution, Uncertainty time.Duration
	IsLocal                 bool // its zone is not known, and it is read as UTC
	IsCount                 bool // its scale is not known, and it is read by the converter
	IsLocked                bool
}

// hasDate reports whether the answer is an instant.
func (a *Answer) hasDate() bool { return a.Problem == nil && a.Kind != TimeCode }

// Survey is what the start of an input shows.
type Survey struct {
	Format    string
	Answers   []Answer // the best first
	Videos    []Video
	IsAndroid bool
}

// Video is a video stream.
type Video struct {
	Index     int
	Codec     string
	Period    time.Duration // the length of the first frame, or zero
	Stampable bool
	NeedsRate bool // its frames have no time
}

// Best returns the first answer that has a date, or nil.
func (s *Survey) Best() *Answer {
	for i := range s.Answers {
		if s.Answers[i].hasDate() {
			return &s.Answers[i]
		}
	}
	return nil
}

// Flags returns those with which the command's insert takes the best time that there is. Words in capitals are for the
// user to fill in. There are none if it has stamps already, or no video that can take them.
func (s *Survey) Flags() (flags []string) {
	if !slices.ContainsFunc(s.Videos, func(v Video) bool { return v.Stampable }) {
		return nil
	}
	switch best := s.Best(); {
	case best == nil || (best.Kind == CreationTime && s.IsAndroid):
		flags = []string{"--start", "TIME"}
	case best.Kind == Stamps:
		return nil
	case best.IsLocal:
		flags = append(strings.Fields(best.Flag), "--zone", "ZONE")
	default:
		flags = strings.Fields(best.Flag)
	}
	if slices.ContainsFunc(s.Videos, func(v Video) bool { return v.NeedsRate }) {
		flags = append(flags, "--rate", "RATE")
	}
	return flags
}
