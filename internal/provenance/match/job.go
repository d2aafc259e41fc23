package match

import (
	"context"

	"github.com/pkg/errors"
)

// stage is the share of the whole work at which a long loop begins and ends. The shares are rough.
type stage struct{ from, to float64 }

func (s stage) at(done float64) float64 { return s.from + (s.to-s.from)*done }

var (
	indexing    = stage{0, 0.4}
	tracking    = stage{0.4, 0.85}
	pathFinding = stage{0.85, 1}
)

// progressInterval is after how many frames progress is reported again, so that reporting costs nothing.
const progressInterval = 256

// job is one run of [Match]. After a failure the stages go on with blank pictures, and their long loops end early, so
// that no comparison need return an error.
type job struct {
	ctx      context.Context
	progress func(float64) // or nil
	share    stage         // of the source in hand
	done     float64       // the most that has been reported, for a stage may run again
	failure  error
}

func (j *job) hasFailed() bool { return j.failure != nil }

func (j *job) load(from *timeline, frame int, into *Thumbnail) {
	if !j.hasFailed() {
		j.failure = from.Load(frame, into)
	}
	if j.hasFailed() {
		clear(into[:])
	}
}

// goesOn reports whether the work has neither failed nor been cancelled.
func (j *job) goesOn() bool {
	if !j.hasFailed() && j.ctx.Err() != nil {
		j.failure = errors.WithStack(context.Cause(j.ctx))
	}
	return !j.hasFailed()
}

// step is the condition of a stage's loop over n frames. It reports progress too.
func (j *job) step(s stage, i, n int) bool {
	if i%progressInterval == 0 && j.progress != nil {
		j.done = max(j.done, j.share.at(s.at(float64(i)/float64(n))))
		j.progress(j.done)
	}
	return i < n && j.goesOn()
}
