package cli

import (
	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/media"
)

func (a *app) repair() *cobra.Command {
	r := &rewriteCommand{app: a, operation: job.Repair, rewrite: media.Repair, describe: report.Repaired}
	command := &cobra.Command{
		Use:   "repair IN OUT",
		Short: "Correct the stamps' syntax and position, and keep their times",
		Long: `Copy IN to OUT, and correct the stamps that are behind x265's UUID, misplaced or
doubled, or have another codec's identifier or wrong reserved bits. A repeated
stamp gets the time since added, and a cut is flagged. What cannot be corrected
gets a warning.`,
		Example: `  ffmpeg -i in.ts -c:v libx265 -udu_sei 1 small.mp4
  mispstamp repair small.mp4 out.mp4`,
		Args: takes("IN", "OUT"),
		RunE: r.run,
	}
	r.addFlags(command.Flags())
	return command
}
