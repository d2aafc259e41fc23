// Package sibling gives the same picture the same stamp in all renditions of a ladder, and checks that it has.
//
// One rendition, the [Lead], is dealt with first, and its frames' times and stamps are kept. The frames of each other
// are then found among those by when they are shown. Where the container's time jumps, both begin another run of
// frames, and a run is known by when the playlists show it and by the times in it, because either may lack some.
package sibling

import (
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Lead is the frames of the rendition that the others go by.
type Lead struct {
	Stream *container.Stream

	frames []frame
	runs   []run
	latest int64 // the Index of the last of frames
}

type frame struct {
	at    time.Duration // its PTS, without its rendition's offset
	stamp provenance.PackedStamp
}

// run is the frames from one jump in the container's time up to the next.
type run struct {
	from, to int
	shift    time.Duration // from a frame's time to its Elapsed
}

// Add takes the next frame in display order, or the latest again with a better stamp.
func (l *Lead) Add(f *clock.Frame, s stamp.Stamp, hasStamp bool) {
	if !f.Timed {
		return
	}
	next := frame{at: f.PTS - l.Stream.Rendition.Offset}
	if hasStamp {
		next.stamp = provenance.Pack(s)
	}
	count := len(l.frames)
	if count > 0 && f.Index == l.latest && next.at == l.frames[count-1].at {
		l.frames[count-1] = next
		return
	}
	if count == 0 || f.Jump {
		l.runs = append(l.runs, run{from: count, shift: f.Elapsed - next.at})
	}
	l.frames = append(l.frames, next)
	l.runs[len(l.runs)-1].to = len(l.frames)
	l.latest = f.Index
}

// Record returns a clock that answers as another does, and adds each answer to the Lead.
func (l *Lead) Record(c clock.Clock) clock.Clock {
	return &relay{Clock: c, answered: l.Add}
}

// stepAfter returns the time from a frame's stamp to the next one's, if time runs on between them.
func (l *Lead) stepAfter(i int, in run) (step time.Duration, runsOn bool) {
	if i < in.from || i+1 >= in.to || !l.frames[i].stamp.IsSet() || !l.frames[i+1].stamp.IsSet() {
		return 0, false
	}
	next := l.frames[i+1].stamp.Stamp()
	step = next.Sub(l.frames[i].stamp.Stamp())
	return step, step > 0 && !next.Status.IsDiscontinuous() && l.frames[i+1].at > l.frames[i].at
}
