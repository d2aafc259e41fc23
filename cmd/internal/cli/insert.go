package cli

import (
	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
)

func (a *app) insert() *cobra.Command {
	r := &rewriteCommand{app: a, operation: job.Insert, rewrite: media.Insert, describe: report.Inserted}
	var watcher watcher
	command := &cobra.Command{
		Use:   "insert IN OUT SOURCE",
		Short: "Write a time stamp into every frame",
		Long: `Copy IN to OUT with a time stamp in every MPEG-2, H.264 and H.265 frame.
IN and OUT are paths, FFmpeg URLs, or - for a pipe.

SOURCE is one of --start, --from-klv, --from-camera, --from-video, --from-list
and --from-tai; probe tells which an input has. It may be left out with
--timecode or --add-klv.
TIME is RFC 3339 or ISO 8601 basic, with Z or an offset, or a count such as
1657616732000618us.`,
		Example: `  mispstamp insert in.mp4 out.mp4 --start 2022-07-12T09:05:03.0007Z
  mispstamp insert uav.ts out.ts --from-klv
  mispstamp insert DJI_0001.MP4 out.mp4 --from-camera --zone Europe/Berlin
  mispstamp insert small.mp4 out.mp4 --from-video original.ts
  mispstamp insert small.ts out.ts --from-klv=uav.ts --add-klv uav.ts
  mispstamp insert in.hevc out.ts --from-list times.csv --rate 60 --nano
  mispstamp insert udp://239.0.0.1:5000 %Y%m%dT%H%M%SZ.ts --start now --segment 10m --reconnect`,
		SuggestFor: []string{"stamp", "add", "write", "embed"},
		Args:       takesAfterSwitches("IN", "OUT"),
		RunE: func(command *cobra.Command, args []string) error {
			stop, err := watcher.start(a.console, &r.settings.Options, args[0])
			if err != nil {
				return err
			}
			defer stop()
			r.settings.Monitor = watcher.monitor(args[0], func(e media.Event) {
				line := storage.Label(args[0], "standard input") + ": " + report.Event(e)
				if e.Kind == media.FindingBegins {
					a.console.warn(line)
				} else {
					a.console.inform(line)
				}
			})
			return r.run(command, args)
		},
	}
	r.addFlags(command.Flags())
	watcher.addFlags(command.Flags())
	return command
}
