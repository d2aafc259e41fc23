package cli

import (
	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/media"
)

func (a *app) strip() *cobra.Command {
	r := &rewriteCommand{app: a, operation: job.Strip, rewrite: media.Strip, describe: report.Stripped}
	command := &cobra.Command{
		Use:        "strip IN OUT",
		Short:      "Remove the time stamps",
		Long:       "Copy IN to OUT without its ST 0604 time stamps. Other SEI and user data stay.",
		SuggestFor: []string{"remove", "delete"},
		Example:    "  mispstamp strip stamped.ts plain.ts",
		Args:       takes("IN", "OUT"),
		RunE:       r.run,
	}
	r.addFlags(command.Flags())
	return command
}
