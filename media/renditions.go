package media

import (
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/provenance/sibling"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// renditions compares those of a ladder with the first that is read.
type renditions struct {
	videos    []*container.Stream // that are checked
	tolerance time.Duration

	lead        *sibling.Lead
	comparisons map[int]*sibling.Comparison // by stream
}

// add takes each frame of the input.
func (r *renditions) add(stream *container.Stream, f *track.Frame) {
	if stream.Rendition == nil {
		return
	}
	if r.lead == nil {
		isOther := func(s *container.Stream) bool { return s.Rendition != stream.Rendition }
		if !slices.ContainsFunc(r.videos, isOther) {
			return
		}
		r.lead = &sibling.Lead{Stream: stream}
		r.comparisons = map[int]*sibling.Comparison{}
	}
	own, hasStamp := f.Stamp()
	if stream.Index == r.lead.Stream.Index {
		r.lead.Add(&f.Frame, own, hasStamp)
	}
	if stream.Rendition == r.lead.Stream.Rendition {
		return
	}
	if r.comparisons[stream.Index] == nil {
		r.comparisons[stream.Index] = r.lead.Compare(stream, r.tolerance)
	}
	r.comparisons[stream.Index].Add(&f.Frame, own, hasStamp)
}

// findings returns those of a stream, after its last frame.
func (r *renditions) findings(stream int) []verify.Finding { return r.comparisons[stream].Findings() }
