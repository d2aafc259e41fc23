package batch

import (
	"context"
	"os"
	"sync"
	"sync/atomic"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/pkg/errors"
	"golang.org/x/sync/errgroup"
)

// Run runs the jobs with so many at once, and gives each result to finished, one at a time. A job's failure stops no
// other; an error from finished does, and so does the end of ctx. Progress, if not nil, is told of the input bytes.
func (p *Plan) Run(
	ctx context.Context, runner job.Runner, workers int, progress func(done, total int64),
	finished func(job.Result) error,
) error {
	meter := p.newMeter(progress)
	group, running := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	var turn sync.Mutex
	for i := 0; i < len(p.Entries) && running.Err() == nil; i++ {
		group.Go(func() error {
			e := &p.Entries[i]
			var result job.Result
			report, end := meter.forJob(i)
			if e.Refusal != nil {
				result = e.Refused()
			} else {
				result = runner.Run(running, &e.Job, report)
			}
			end()
			if result.Status == job.Failed && running.Err() != nil {
				return nil // it was only interrupted, and the next run does it
			}
			turn.Lock()
			defer turn.Unlock()
			return finished(result)
		})
	}
	if err := group.Wait(); err != nil {
		return err
	}
	return errors.WithStack(context.Cause(ctx))
}

// meter adds up the progress of all jobs.
type meter struct {
	report func(done, total int64)
	sizes  []int64
	total  int64
	done   atomic.Int64
}

func (p *Plan) newMeter(report func(done, total int64)) *meter {
	m := &meter{report: report}
	for i := 0; i < len(p.Entries) && report != nil; i++ {
		size := p.Entries[i].Size
		if info, err := os.Stat(p.Entries[i].In); err == nil {
			size = info.Size()
		}
		m.sizes = append(m.sizes, size)
		m.total += size
	}
	return m
}

// forJob returns the function for a job to report to, which may be nil, and one to call when it ends.
func (m *meter) forJob(i int) (report func(done, total int64), end func()) {
	if m.report == nil {
		return nil, func() {}
	}
	counted := int64(0)
	report = func(done, _ int64) {
		done = min(max(done, counted), m.sizes[i])
		m.report(m.done.Add(done-counted), m.total)
		counted = done
	}
	return report, func() { report(m.sizes[i], 0) }
}
