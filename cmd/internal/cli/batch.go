package cli

import (
	"cmp"
	"context"
	"runtime"

	"github.com/mispstamp/mispstamp/cmd/internal/batch"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/spf13/cobra"
)

func (a *app) batch() *cobra.Command {
	source := &jobSource{app: a}
	command := &cobra.Command{
		Use:   "batch --manifest FILE",
		Short: "Work through a folder or a manifest on this machine",
		Long: `Mirror a tree of folders, or run the jobs of a manifest, in one process. One bad
file stops no other, and the exit status is the worst. Each job's result is a
line of JSON on stdout. A second run skips what is done.

--from-video, --from-list and --from-klv may name a folder, whose files are
paired with the inputs by their relative names.`,
		Example: `  mispstamp batch insert transcoded/ stamped/ --from-video originals/ --verify
  mispstamp batch extract stamped/ times/
  mispstamp batch --manifest tonight.csv --shard $SLURM_ARRAY_TASK_ID/16`,
	}
	workers := command.PersistentFlags().IntP("jobs", "j", 0, "run `N` jobs at once (default one for each core)")
	source.attach(command, func(ctx context.Context, plan *batch.Plan) error {
		plan.Anchor("")
		return source.tally(ctx, plan, func(finished func(job.Result) error) error {
			return plan.Run(ctx, job.Runner{DryRun: source.dryRun}, orCores(*workers),
				a.console.progressFunc(), finished)
		})
	})
	return command
}

func orCores(workers int) int { return cmp.Or(max(workers, 0), runtime.GOMAXPROCS(0)) }
