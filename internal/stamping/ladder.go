package stamping

import (
	"context"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/sibling"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// ladder gives the renditions of a ladder their clocks. The first that is asked about takes its time from the source,
// and the others take that one's stamps, unless the source can tell them more.
type ladder struct {
	source  *source.Source
	streams []*container.Stream // all that are to be stamped
	warn    warn.Func

	lead      *sibling.Lead // nil before the first, and if there is only one
	leadClock *source.Clock
	clocks    map[int]*source.Clock // by the number of a stream, the first that the source gave it
}

// clock returns that of a stream, which need not be of a ladder.
func (l *ladder) clock(ctx context.Context, stream *container.Stream) (*source.Clock, error) {
	if stream.Rendition == nil {
		return l.source.Clock(ctx, stream)
	}
	isFollower := l.lead != nil && stream.Rendition != l.lead.Stream.Rendition
	if isFollower && !l.leadClock.IsBetterOwn(stream) {
		times := l.lead.Follow(stream.Rendition, l.warn.InStream(stream.Index))
		return &source.Clock{Time: times, Timecodes: l.leadClock.Timecodes}, nil
	}
	c, err := l.ownClock(ctx, stream)
	if err != nil || c.Time == nil {
		return c, err
	}
	isOther := func(s *container.Stream) bool { return s.Rendition != stream.Rendition }
	if l.lead == nil && slices.ContainsFunc(l.streams, isOther) {
		l.lead = &sibling.Lead{Stream: stream}
		l.leadClock = c
	}
	if isFollower {
		c.Time = l.lead.Align(c.Time, stream.Rendition)
	} else if l.isLead(stream) {
		c.Time = l.lead.Record(c.Time)
	}
	return c, nil
}

// ownClock refuses a stream that goes on from another, if its source counts frames from the start of each.
func (l *ladder) ownClock(ctx context.Context, stream *container.Stream) (*source.Clock, error) {
	if first := l.clocks[stream.Index]; first != nil && (first.Paired != nil || first.Locate != nil) {
		err := errors.Errorf("stream %d changes its codec, and this source of time cannot follow that", stream.Index)
		return nil, fault.Hint(err, "stamp the parts of the playlist one by one")
	}
	c, err := l.source.Clock(ctx, stream)
	if l.clocks == nil {
		l.clocks = map[int]*source.Clock{}
	}
	l.clocks[stream.Index] = c
	return c, err
}

func (l *ladder) isLead(stream *container.Stream) bool {
	return l.lead != nil && stream.Index == l.lead.Stream.Index
}

// watcher returns what is to be shown the stamps that a stream ends up with, and their comparison with the lead's.
// Either may be nil.
func (l *ladder) watcher(stream *container.Stream) (func(*track.Frame, stamp.Stamp), *sibling.Comparison) {
	var add func(*clock.Frame, stamp.Stamp, bool)
	var comparison *sibling.Comparison
	switch {
	case l.isLead(stream):
		add = l.lead.Add
	case l.lead != nil && stream.Rendition != l.lead.Stream.Rendition:
		comparison = l.lead.Compare(stream, 0)
		add = comparison.Add
	default:
		return nil, nil
	}
	return func(f *track.Frame, s stamp.Stamp) { add(&f.Frame, s, true) }, comparison
}
