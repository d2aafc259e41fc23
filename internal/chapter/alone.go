package chapter

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
)

// This file tells a later chapter that is stamped without the ones before it.

// Previous returns the file in the same local folder that may be the chapter before one, or "".
func Previous(file string) string {
	if !mayBeOne(file) {
		return ""
	}
	folder := filepath.Dir(file)
	listed, _ := os.ReadDir(folder) // what cannot be listed has none
	var files []string
	for _, entry := range listed {
		if entry.Type().IsRegular() {
			files = append(files, filepath.Join(folder, entry.Name()))
		}
	}
	for _, series := range Series(files) {
		if i := slices.Index(series, filepath.Clean(file)); i > 0 {
			return series[i-1]
		}
	}
	return ""
}

// WhyLater returns what shows a file's creation time to be that of an earlier chapter, or "". Previous is the header of
// the file that may come before it, or nil.
func (h *Header) WhyLater(previous *Header) string {
	switch {
	case previous != nil && previous.mayShareStartWith(h):
		return "it has the same creation time as " + previous.baseName()
	case previous != nil && previous.RunsOnInto(h): // each has a time of its own
		return ""
	case isLater(h.Name):
		return "its name is that of a later chapter"
	}
	if lead, ok := h.timecodeLead(); ok {
		return fmt.Sprintf("its time code is %s from its creation time", spoken.Signed(lead))
	}
	return ""
}

// timecodeLead returns by how much a GoPro's time code, which is the time of day, is ahead of the creation time. It is
// not ok if that is as in a first chapter: up to a minute or so, and a zone's offset.
func (h *Header) timecodeLead() (_ time.Duration, ok bool) {
	const usual, zoneStep, day = 90 * time.Second, 30 * time.Minute, 24 * time.Hour
	const label = "15:04:05"
	if !strings.Contains(h.handler, "GoPro") || h.Created.IsZero() || len(h.timecode) < len(label) {
		return 0, false
	}
	clock, err := time.Parse(label, h.timecode[:len(label)])
	if err != nil {
		return 0, false
	}
	sinceMidnight := func(t time.Time) time.Duration { return t.Sub(t.Truncate(day)) }
	lead := (sinceMidnight(clock) - sinceMidnight(h.Created) + day) % day
	return lead, (lead - lead.Round(zoneStep)).Abs() > usual
}
