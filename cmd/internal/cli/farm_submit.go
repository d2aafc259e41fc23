package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"time"
	"unicode/utf8"

	"github.com/mispstamp/mispstamp/cmd/internal/batch"
	"github.com/mispstamp/mispstamp/cmd/internal/farm"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
)

const waitHelp = "wait for the results, and end with the worst status"

func (f *farmCommand) submit() *cobra.Command {
	source := &jobSource{app: f.app}
	command := &cobra.Command{
		Use:   "submit --manifest FILE",
		Short: "Queue the jobs of a folder or a manifest",
		Long: "Queue the jobs that batch would run. One that is waiting or running already is not\nqueued again, " +
			"and one whose output another job is to write is refused.",
		Example: `  mispstamp farm submit insert in/ out/ --from-klv --verify --wait
  mispstamp farm submit --manifest tonight.csv --root /mnt/footage`,
	}
	wait := command.PersistentFlags().Bool("wait", false, waitHelp)
	command.PersistentFlags().
		StringVar(&f.root, "root", "", "send paths relative to `DIR`, for workers that mount it elsewhere")
	source.attach(command, func(ctx context.Context, plan *batch.Plan) error {
		if f.root != "" {
			f.root = batch.Absolute(f.root)
		}
		plan.Anchor(f.root)
		if source.dryRun {
			return source.tally(ctx, plan, func(finished func(job.Result) error) error { return list(plan, finished) })
		}
		if (source.report != "" || source.documents.areWanted()) && !*wait {
			return fault.Usage(errors.New("--report needs --wait, and so do --html and --junit"))
		}
		return f.with(ctx, farm.UnlessTypo, f, func(queue *farm.Queue) error {
			return f.run(ctx, queue, source, plan, *wait)
		})
	})
	f.mayCreate(command)
	return command
}

// run queues a plan, and reports the jobs that are refused and, if it is to wait, all the others.
func (f *farmCommand) run(
	ctx context.Context, queue *farm.Queue, source *jobSource, plan *batch.Plan, wait bool,
) error {
	submission, err := queue.Begin(ctx, f.root)
	if err != nil {
		return err
	}
	refused, err := f.enqueue(ctx, submission, plan)
	if err != nil || (!wait && len(refused.Entries) == 0) {
		return err
	}
	return source.tally(ctx, plan, func(finished func(job.Result) error) error {
		if err := list(refused, finished); err != nil || !wait {
			return err
		}
		return submission.Wait(ctx, finished, f.showProgress())
	})
}

// showProgress returns a function that draws a bar on a terminal, and else writes a line now and then.
func (f *farmCommand) showProgress() func(farm.Progress) {
	const every = 10 * time.Second
	told, stall := time.Now(), ""
	return func(p farm.Progress) {
		if p.Stall != stall && p.Stall != "" {
			f.console.warn(p.Stall)
		}
		stall = p.Stall
		if !f.console.count(p.Ended, p.Total) && time.Since(told) >= every {
			told = time.Now()
			f.console.inform(fmt.Sprintf("%d of %s have ended", p.Ended, report.Count(int64(p.Total), "job")))
		}
	}
}

// list gives the result of each entry without running it.
func list(plan *batch.Plan, finished func(job.Result) error) error {
	for i := range plan.Entries {
		result := job.NewResult(&plan.Entries[i].Job)
		result.Status = job.Planned
		if plan.Entries[i].Refusal != nil {
			result = plan.Entries[i].Refused()
		}
		if err := finished(result); err != nil {
			return err
		}
	}
	return nil
}

func (f *farmCommand) enqueue(
	ctx context.Context, submission *farm.Submission, plan *batch.Plan,
) (refused *batch.Plan, err error) {
	refused = &batch.Plan{}
	var fresh int
	for _, e := range plan.Entries {
		if e.Refusal == nil && !utf8.ValidString(fmt.Sprint(e.Job)) { // JSON would turn it into another name
			e.Refusal = errors.New("a name that is not UTF-8 cannot be queued; rename the file, or use batch")
		}
		if e.Refusal == nil {
			wasSeen := storage.IsLocal(f.root) && (storage.IsFile(filepath.Join(f.root, e.In)) ||
				(filepath.IsAbs(e.In) && storage.IsFile(e.In)))
			switch isNew, err := submission.Add(ctx, &e.Job, wasSeen); {
			case errors.Is(err, farm.ErrBusy):
				e.Refusal = err
			case err != nil:
				return nil, err
			case isNew:
				fresh++
			}
		}
		if e.Refusal != nil {
			refused.Entries = append(refused.Entries, e)
		}
	}
	f.console.inform(fmt.Sprintf("queued %s; %d were in the queue already", report.Count(int64(fresh), "job"),
		len(plan.Entries)-len(refused.Entries)-fresh))
	return refused, nil
}
