package report

import (
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// eventLine has a verdict's fields too, for what stands at its time, so that what reads verdicts can read every line.
type eventLine struct {
	Event   media.EventKind `json:"event"`
	Time    string          `json:"time"`
	Finding *verify.Finding `json:"finding,omitempty"`
	verify.Report
	Latency       *float64 `json:"latency_seconds"`
	Silence       float64  `json:"silence_seconds"`
	Down          bool     `json:"down"`
	Reconnections int64    `json:"reconnections"`
	LostPackets   int64    `json:"lost_packets"`
	DroppedBytes  int64    `json:"dropped_bytes"`
}

// EventJSON writes an event of the input with a name as one line of JSON.
func EventJSON(w io.Writer, name string, e media.Event, strict bool) error {
	s := &e.Status
	line := eventLine{
		Event:         e.Kind,
		Time:          e.Time.UTC().Format("2006-01-02T15:04:05.000Z"),
		Report:        verify.Report{File: name, Frames: s.Frames, Stamped: s.Stamped, Findings: s.Findings},
		Silence:       s.Silence.Round(time.Millisecond).Seconds(),
		Down:          s.Down,
		Reconnections: s.Reconnections,
		LostPackets:   s.LostPackets,
		DroppedBytes:  s.DroppedBytes,
	}
	line.Judge(strict)
	line.OK = line.OK && s.Frames > 0
	if e.Kind != media.StatusUpdate {
		line.Finding = &e.Finding
	}
	if s.HasLatency {
		line.Latency = new(float64(s.Latency.Microseconds()) / 1e6)
	}
	return writeJSONLine(w, line)
}

// Event describes one for people, on one line and without its time.
func Event(e media.Event) string {
	switch f := e.Finding; e.Kind {
	case media.FindingBegins:
		f.Count = 1
		return "begins: " + Finding(f)
	case media.FindingClears:
		return fmt.Sprintf("clears: %s%s", f.Code, place(f))
	case media.StatusUpdate:
	}
	s := &e.Status
	parts := clauses{fmt.Sprintf("%d of %s stamped", s.Stamped, Count(s.Frames, "frame"))}
	parts.addIf(s.HasLatency, "latency "+s.Latency.Round(time.Millisecond).String())
	parts.addIf(s.Silence >= 2*time.Second, "no frame for "+s.Silence.Round(time.Second).String())
	parts.addIf(s.Down, "a link is down")
	parts.addIf(s.Reconnections > 0, Count(s.Reconnections, "reconnection"))
	parts.addIf(s.LostPackets > 0, Count(s.LostPackets, "packet")+" lost")
	parts.addIf(s.DroppedBytes > 0, Count(s.DroppedBytes, "byte")+" dropped")
	for _, f := range s.Findings {
		parts = append(parts, fmt.Sprintf("%s %s", f.Severity, f.Code))
	}
	return "status: " + strings.Join(parts, ", ")
}
