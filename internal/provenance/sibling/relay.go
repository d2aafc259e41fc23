package sibling

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// relay stands before a clock. It is a [clock.Previewer] and a [clock.Indexed], whether or not that is.
type relay struct {
	clock.Clock
	answered          func(f *clock.Frame, s stamp.Stamp, hasStamp bool) // or nil
	reading, previews *aligner                                           // or nil
	frame             clock.Frame                                        // kept here so that none is allocated
}

// Align returns a rendition's own clock, which now counts from the Lead's first frame and across the Lead's jumps.
func (l *Lead) Align(own clock.Clock, rendition *container.Rendition) clock.Clock {
	if len(l.frames) == 0 {
		return own
	}
	start := aligner{cursor: cursor{lead: l, rendition: rendition}}
	return &relay{Clock: own, reading: new(start), previews: new(start)}
}

func (r *relay) Preview(f clock.Frame) {
	if previewer, ok := r.Clock.(clock.Previewer); ok {
		previewer.Preview(r.previews.align(f))
	}
}

func (r *relay) Read(f clock.Frame) (clock.Reading, error) {
	if _, isIndexed := r.Clock.(clock.Indexed); !f.Timed && !isIndexed {
		return clock.Reading{}, errors.WithStack(track.ErrNoRate)
	}
	reading, err := r.Clock.Read(r.reading.align(f))
	if r.answered != nil && (err == nil || errors.Is(err, clock.ErrNoTime)) {
		r.frame = f
		r.answered(&r.frame, reading.Stamp, err == nil)
	}
	return reading, err
}

func (r *relay) End(frames int64) error {
	if indexed, ok := r.Clock.(clock.Indexed); ok {
		return indexed.End(frames)
	}
	return nil
}

// aligner gives frames the Elapsed that the Lead's have.
type aligner struct {
	cursor
	lag time.Duration // of their own, in the current run
}

// align returns the frame as it is if the receiver is nil.
func (a *aligner) align(f clock.Frame) clock.Frame {
	if a == nil || !f.Timed {
		return f
	}
	a.move(&f)
	if a.beginsRun {
		a.lag = a.at + a.run.shift - f.Elapsed
		if a.lag.Abs() < time.Microsecond { // each of the terms was truncated
			a.lag = 0
		}
	}
	f.Elapsed += a.lag
	if since := a.since(); a.isOnFrame() && since.Abs() >= time.Microsecond { // their time scales round differently
		f.Elapsed -= since
	}
	return f
}
