package cli

import (
	"context"
	"fmt"
	"strings"

	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

func (a *app) insert() *cobra.Command {
	var settings job.Settings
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
			stop, err := watcher.start(a.console, &settings.Options, args[0])
			if err != nil {
				return err
			}
			defer stop()
			settings.Monitor = watcher.monitor(args[0], func(e media.Event) {
				if line := storage.Label(args[0], "standard input") + ": " + report.Event(e); e.Kind == media.FindingBegins {
					a.console.warn(line)
				} else {
					a.console.inform(line)
				}
			})
			return a.rewriting(job.Insert, media.Insert, &settings, describeInsert)(command, args)
		},
	}
	job.Insert.AddFlags(command.Flags(), &settings)
	watcher.addFlags(command.Flags())
	return command
}

// rewriter is a function of the media package that copies an input to an output.
type rewriter func(ctx context.Context, in, out string, options media.Options) (media.Summary, error)

func (a *app) rewriting(operation job.Operation, rewrite rewriter, s *job.Settings, describe func(media.Summary) string) func(*cobra.Command, []string) error {
	return func(command *cobra.Command, args []string) error {
		ctx, out, checked := command.Context(), &endpoint.Output{Name: storage.Path(args[1])}, false
		if s.Check && (out.IsStream() || s.Segment > 0) {
			return fault.Usage(job.ErrUnchecked)
		}
		if out.Name != "-" && !out.IsStream() {
			outliveListeners()
		}
		if a.console.attach(&s.Options); s.Check {
			s.Inspect = func(temporary string, sum media.Summary) error {
				checking := ctx
				if ctx.Err() != nil { // a signal has ended a live recording
					checking = context.WithoutCancel(ctx)
				}
				findings, err := s.ReadBack(checking, operation, temporary, sum)
				for _, f := range findings {
					if f.Severity == verify.Warning {
						a.console.warn(fault.MaskName(args[1]) + ": verify: " + report.Finding(f))
					}
				}
				checked = true
				return err
			}
		}
		sum, err := rewrite(ctx, args[0], args[1], s.Options)
		switch {
		case err != nil:
		case checked:
			a.console.inform(describe(sum) + "; verified")
		case s.Check:
			a.console.warn("the output is not checked: " + job.ErrUnchecked.Error())
			fallthrough
		default:
			a.console.inform(describe(sum))
		}
		return err
	}
}

func describeInsert(sum media.Summary) string {
	var parts []string
	add := func(count int64, text string) {
		if count > 0 {
			parts = append(parts, text)
		}
	}
	add(sum.Stamped+sum.Kept, fmt.Sprintf("stamped %d of %s", sum.Stamped, report.Count(sum.Frames, "frame")))
	add(sum.Kept, fmt.Sprintf("%d kept their own stamps", sum.Kept))
	add(sum.Removed, "removed "+report.Count(sum.Removed, "old stamp"))
	add(sum.Labelled, "wrote a time code into "+report.Count(sum.Labelled, "frame"))
	add(sum.TAI, report.Count(sum.TAI, "TAI time stamp"))
	add(sum.KLV, "added "+report.Count(sum.KLV, "KLV packet"))
	add(int64(sum.Streams-1), fmt.Sprintf("%d streams", sum.Streams))
	add(int64(len(sum.Record)), "the time is from "+sum.Record)
	return strings.Join(parts, "; ")
}

func describeStrip(sum media.Summary) string {
	text := "removed " + report.Count(sum.Removed, "stamp") + " from " + report.Count(sum.Frames, "frame")
	if sum.TAI > 0 {
		text += ", and " + report.Count(sum.TAI, "TAI time stamp")
	}
	return text
}

func (a *app) strip() *cobra.Command {
	var settings job.Settings
	command := &cobra.Command{
		Use:        "strip IN OUT",
		Short:      "Remove the time stamps",
		Long:       "Copy IN to OUT without its ST 0604 time stamps. Other SEI and user data stay.",
		SuggestFor: []string{"remove", "delete"},
		Example:    "  mispstamp strip stamped.ts plain.ts",
		Args:       takes("IN", "OUT"),
		RunE:       a.rewriting(job.Strip, media.Strip, &settings, describeStrip),
	}
	job.Strip.AddFlags(command.Flags(), &settings)
	return command
}

func (a *app) repair() *cobra.Command {
	var settings job.Settings
	command := &cobra.Command{
		Use:   "repair IN OUT",
		Short: "Correct the stamps' syntax and position, and keep their times",
		Long: `Copy IN to OUT, and correct the stamps that are behind x265's UUID, misplaced or
doubled, or have another codec's identifier or wrong reserved bits. What cannot
be corrected gets a warning.`,
		Example: `  ffmpeg -i in.ts -c:v libx265 -udu_sei 1 small.mp4
  mispstamp repair small.mp4 out.mp4`,
		Args: takes("IN", "OUT"),
		RunE: a.rewriting(job.Repair, media.Repair, &settings, describeRepair),
	}
	job.Repair.AddFlags(command.Flags(), &settings)
	return command
}

func describeRepair(sum media.Summary) string {
	text := fmt.Sprintf("repaired %d of %s", sum.Stamped, report.Count(sum.Frames, "frame"))
	r := sum.Repairs
	for _, kind := range [...]struct {
		count int64
		words string
	}{
		{r.Wrapped, "behind x265's UUID"}, {r.Misplaced, "misplaced"}, {r.Doubled, "doubled"},
		{r.Identifier, "with another codec's identifier"}, {r.Reserved, "with wrong reserved bits"}, {r.Rounded, "rounded to microseconds"},
	} {
		if kind.count > 0 {
			text += fmt.Sprintf("; %d %s", kind.count, kind.words)
		}
	}
	return text
}
