package cli

import (
	"github.com/mispstamp/mispstamp/internal/flags"
	"github.com/mispstamp/mispstamp/internal/report"
	"github.com/mispstamp/mispstamp/media"
	"github.com/spf13/cobra"
)

func describeStrip(sum media.Summary) string {
	text := "removed " + report.Count(sum.Removed, "stamp") + " from " + report.Count(sum.Frames, "frame")
	if sum.TAI > 0 {
		text += ", and " + report.Count(sum.TAI, "TAI time stamp")
	}
	return text
}

func (a *app) strip() *cobra.Command {
	var options media.Options
	command := &cobra.Command{
		Use:     "strip IN OUT",
		Short:   "Remove the time stamps",
		Long:    "Copy IN to OUT without its ST 0604 time stamps. Other SEI and user data stay.",
		Example: "  mispstamp strip stamped.ts plain.ts",
		Args:    takes("IN", "OUT"),
		RunE: func(command *cobra.Command, args []string) error {
			a.console.attach(&options)
			sum, err := media.Strip(command.Context(), args[0], args[1], options)
			if err == nil {
				a.console.inform(describeStrip(sum))
			}
			return err
		},
	}
	flags.Strip(command.Flags(), &options)
	return command
}
