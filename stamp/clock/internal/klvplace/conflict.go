package klvplace

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/internal/doubt"
)

const (
	// Two streams conflict if their times differ by over leastConflict, which is more than any latency of a sensor or
	// a multiplexer that a frame's time would be taken across.
	leastConflict = 500 * time.Millisecond
	// conflictReach is how far apart two packets may lie and be compared: the period of the slowest KLV that is usual,
	// and a margin.
	conflictReach = 1500 * time.Millisecond
)

// compareStreams takes each record as it is placed. An outlier, or a step that both streams make, is no conflict, and
// so it takes several in a row.
func (p *Placer) compareStreams(own *stream, r fit.Record, log *doubt.Log) {
	if len(p.streams) < 2 || r.Repeats || !r.HasDate() {
		return
	}
	before, hadPlaced := own.placed, own.hasPlaced
	own.placed = r
	own.hasPlaced = true
	for _, other := range p.streams {
		// Each record of the other counts once, or one outlier of a slow stream would be several conflicts.
		isNew := !hadPlaced || other.placed.Number > before.Number
		if other == own || !other.hasPlaced || !isNew || other.placed.Segment != r.Segment {
			continue
		}
		apart := (r.Elapsed - other.placed.Elapsed).Abs()
		if apart > conflictReach {
			continue
		}
		later := r.Residual(&other.placed, 1)
		if hadPlaced && before.Segment == r.Segment && r.Elapsed > before.Elapsed { // a time lapse has another slope
			slope := float64(r.Stamp.Sub(before.Stamp)) / float64(r.Elapsed-before.Elapsed)
			later = nearerZero(later, r.Residual(&other.placed, slope))
		}
		if later.Abs() > leastConflict {
			if own.conflicts++; own.conflicts >= fit.MinRun {
				log.NoteConflict(r.Frame, own.index, other.index, later)
			}
			return
		}
		own.conflicts = 0
	}
}

func nearerZero(a, b time.Duration) time.Duration {
	if a.Abs() <= b.Abs() {
		return a
	}
	return b
}
