package verify

import (
	"cmp"
	"math"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Report is the verdict on one input.
type Report struct {
	File     string    `json:"file"`
	OK       bool      `json:"ok"`
	Frames   int64     `json:"frames"`
	Stamped  int64     `json:"stamped"`
	Findings []Finding `json:"findings"`
	// Warnings is what was odd about the run, and has no part in the verdict. Of very many it has the first, and one of
	// each code after those.
	Warnings []warning.Warning `json:"warnings,omitempty"`
	// KLVFrames is the sum of the streams' own, or nil if the input has no KLV.
	KLVFrames *int64 `json:"compared_with_klv,omitempty"`
	// Confirmed is the sum of the streams' own, or nil if they have none.
	Confirmed *int64 `json:"confirmed,omitempty"`
	// Extent is nil unless some frame has a stamp that can be a date.
	*Extent

	Streams []Summary         `json:"-"`
	Tags    map[string]string `json:"-"` // the container's
}

// Extent is the time that an input's stamps cover.
type Extent struct {
	First time.Time `json:"first"` // in UTC, the earliest of the streams' first stamps
	Last  time.Time `json:"last"`  // and the latest of their last
	// Seconds is from the first to the end of the last frame.
	Seconds float64 `json:"duration"`
	// Locked says that every stamp is from a locked clock.
	Locked bool `json:"locked"`
}

// End returns when the last frame is over.
func (e *Extent) End() time.Time {
	return e.First.Add(time.Duration(math.Round(e.Seconds*1e6)) * time.Microsecond)
}

// lastYear is the last that RFC 3339 can give. A stamp beyond it is no time, and has the error [Implausible].
const lastYear = 9999

func (r *Report) extend(s *Summary) {
	first, last := s.First.Time(), s.Last.Time()
	if max(first.Year(), last.Year()) > lastYear {
		return
	}
	end := last.Add(s.LastInterval)
	if r.Extent == nil {
		r.Extent = &Extent{First: first, Last: last, Locked: true}
	} else if r.End().After(end) {
		end = r.End()
	}
	if first.Before(r.First) {
		r.First = first
	}
	if last.After(r.Last) {
		r.Last = last
	}
	r.Seconds = float64(end.Sub(r.First).Round(time.Microsecond).Microseconds()) / 1e6
	r.Locked = r.Locked && s.Locked == s.Stamped
}

// Summary describes one stream that was checked.
type Summary struct {
	Index           int
	Codec           bitstream.Codec // zero if the time is only in the container
	Frames, Stamped int64
	First, Last     stamp.UTC     // of the first and last stamps, if Stamped is not zero
	Span            time.Duration // between them
	LastInterval    time.Duration // how long the last frame lasts, by the stamps before it
	Locked          int64         // stamps that are from a locked clock
	Rate            float64       // frames a second by the container's time, or zero
	Tolerance       time.Duration
	KLVFrames       int64 // frames that had a KLV packet to be compared with
	KLVPackets      int64 // that had a time, or -1 if the KLV had none; zero without KLV
	// Confirmed counts the frames that their pictures show to be the ones that they were compared with. It is nil
	// unless there is a source to compare with.
	Confirmed *int64
	Plot      Plot

	OnlyTAI         bool  // the stamps are those of the container, and the video has none of ST 0604
	Discontinuities int64 // steps between two stamps that the status flags, and that are therefore no finding

	longestCut, furthestBack time.Duration // of those steps
}

func (s *Summary) noteCut(step time.Duration) {
	s.longestCut = max(s.longestCut, step)
	s.furthestBack = max(s.furthestBack, -step)
}

// Add takes the result of [Checker.Finish].
func (r *Report) Add(summary Summary, findings []Finding) {
	r.Frames += summary.Frames
	r.Stamped += summary.Stamped
	if summary.KLVPackets != 0 {
		r.KLVFrames = cmp.Or(r.KLVFrames, new(int64))
		*r.KLVFrames += summary.KLVFrames
	}
	if summary.Confirmed != nil {
		r.Confirmed = cmp.Or(r.Confirmed, new(int64))
		*r.Confirmed += *summary.Confirmed
	}
	if summary.Stamped > 0 {
		r.extend(&summary)
	}
	r.Streams = append(r.Streams, summary)
	r.Findings = append(r.Findings, findings...)
}

// AddUnreadable notes damage that belongs to no one frame.
func (r *Report) AddUnreadable(message string) {
	for i := range r.Findings {
		if f := &r.Findings[i]; f.Code == Unreadable && f.Stream < 0 {
			f.Count++
			return
		}
	}
	f := Finding{Code: Unreadable, Severity: Error, Stream: -1, Frame: -1, Count: 1, Message: message}
	r.Findings = append(r.Findings, f)
}

// Judge sets OK from the findings. Warnings count only if strict is set.
func (r *Report) Judge(strict bool) {
	r.OK = true
	for _, f := range r.Findings {
		if f.Severity == Error || strict {
			r.OK = false
		}
	}
	if r.Findings == nil {
		r.Findings = []Finding{} // a list in JSON, and not null
	}
}
