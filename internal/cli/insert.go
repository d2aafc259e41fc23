package cli

import (
	"fmt"

	"github.com/mispstamp/mispstamp/internal/flags"
	"github.com/mispstamp/mispstamp/internal/report"
	"github.com/mispstamp/mispstamp/media"
	"github.com/spf13/cobra"
)

func (a *app) insert() *cobra.Command {
	var options media.Options
	command := &cobra.Command{
		Use:   "insert IN OUT SOURCE",
		Short: "Write a time stamp into every frame",
		Long: `Copy IN to OUT with a time stamp in every MPEG-2, H.264 and H.265 frame.
IN and OUT are paths, FFmpeg URLs, or - for a pipe.

SOURCE is exactly one of --start, --from-klv, --from-video and --from-list.
TIME is RFC 3339 or ISO 8601 basic, with Z or an offset, or a count such as
1657616732000618us.`,
		Example: `  mispstamp insert in.mp4 out.mp4 --start 2022-07-12T09:05:03.0007Z
  mispstamp insert uav.ts out.ts --from-klv
  mispstamp insert small.mp4 out.mp4 --from-video original.ts
  mispstamp insert in.hevc out.ts --from-list times.csv --rate 60 --nano
  mispstamp insert udp://239.0.0.1:5000 record.ts --start now --follow-clock`,
		Args: takes("IN", "OUT"),
		RunE: func(command *cobra.Command, args []string) error {
			a.console.attach(&options)
			sum, err := media.Insert(command.Context(), args[0], args[1], options)
			if err == nil {
				a.console.inform(describeInsert(sum))
			}
			return err
		},
	}
	flags.Insert(command.Flags(), &options)
	return command
}

func describeInsert(sum media.Summary) string {
	text := fmt.Sprintf("stamped %d of %s", sum.Stamped, report.Count(sum.Frames, "frame"))
	if sum.Stamped+sum.Kept == 0 {
		text = "wrote no precision stamps in " + report.Count(sum.Frames, "frame")
	}
	if sum.Streams > 1 {
		text += fmt.Sprintf(" in %d streams", sum.Streams)
	}
	if sum.Kept > 0 {
		text += fmt.Sprintf("; %d kept their own stamps", sum.Kept)
	}
	if sum.Labelled > 0 {
		text += fmt.Sprintf("; %d have a time code", sum.Labelled)
	}
	if sum.Removed > 0 {
		text += "; removed " + report.Count(sum.Removed, "old stamp")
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
				a.console.inform("removed " + report.Count(sum.Removed, "stamp") + " from " + report.Count(sum.Frames, "frame"))
			}
			return err
		},
	}
	flags.Strip(command.Flags(), &options)
	return command
}
