package cli

import (
	"slices"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/cmd/internal/run"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// interruptedFFmpeg is its status after a signal, at which it has finished its outputs.
const interruptedFFmpeg = 255

func (a *app) run() *cobra.Command {
	var options run.Options
	var settings job.Settings
	command := &cobra.Command{
		Use:   "run [FLAGS] FFMPEG ARG...",
		Short: "Run your own ffmpeg, and give each frame of its outputs the time of its picture",
		Long: `Run an ffmpeg command as it is, and stamp its video outputs. Our flags end at
the program's name.

The time is the input's own stamps or TAI time stamps, or else a source as for
insert, which then describes the input. It is exact with FFmpeg 6.1 and later.

The exit status is the program's, or 3 if its outputs could not be stamped.`,
		Example: `  mispstamp run ffmpeg -ss 30 -i stamped.ts -vf fps=10 -c:v libx265 out.mp4
  mispstamp run --from-klv --keep-klv ffmpeg -i uav.ts -s 640x360 -c:v libx264 out.ts`,
		SuggestFor:            []string{"transcode", "ffmpeg", "exec"},
		DisableFlagsInUseLine: true,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) == 0 {
				return errors.New("run takes a program, such as ffmpeg, and its arguments")
			}
			return nil
		},
		RunE: func(command *cobra.Command, args []string) error {
			outliveListeners()
			options.Warn = func(w warning.Warning) { a.console.warn(w.Message) }
			if err := settings.LoadPolicy(command.Context(), job.Insert, options.Warn); err != nil {
				return err
			}
			options.Media = settings.Options
			options.Gate = settings.Gate
			options.Verify = settings.Check
			result, err := run.Run(command.Context(), args[0], args[1:], options)
			if err != nil {
				return err
			}
			return a.reportRun(&result, options.UsesStandardOutput)
		},
	}
	set := command.Flags()
	set.SetInterspersed(false)
	flags.Run(set, &settings.Options)
	settings.AddPolicyFlag(set)
	set.BoolVar(&options.KeepKLV, "keep-klv", false, "put the inputs' KLV beside its frames, in MPEG-TS, HLS and DASH")
	set.BoolVar(&settings.Check, "verify", false, "read each output back, and fail unless it passes")
	set.BoolVar(&options.UsesStandardOutput, "json", false,
		"print each output's summary and warnings as a line of JSON")
	return command
}

// reportRun tells what has become of each output, and settles the status.
func (a *app) reportRun(result *run.Result, asJSON bool) error {
	hasFinished := result.Status == 0 || result.Status == interruptedFFmpeg
	worst := fault.Done
	var unstamped []string
	for _, o := range result.Outputs {
		worst = max(worst, statusAfterRun(o.Err))
		switch {
		case o.Err == nil && result.IsVerbose:
			a.console.inform(report.Ran(o.Name, o.Summary, o.Verified))
		case o.Err != nil:
			a.printError(o.Err)
		}
		if statusAfterRun(o.Err) == fault.Failed && o.Name != "" {
			unstamped = append(unstamped, fault.MaskName(o.Name))
		}
	}
	if len(unstamped) > 0 {
		a.console.print("left as FFmpeg wrote them, without all their stamps: " + strings.Join(unstamped, ", "))
	}
	a.status = fault.Status(result.Status)
	if hasFinished && worst != fault.Done {
		a.status = worst
	}
	if !asJSON {
		return nil
	}
	for _, o := range result.Outputs {
		line := report.Rewrite{
			Operation: "run", In: result.Input, Out: o.Name, Summary: o.Summary, Verified: o.Verified,
			Warnings: slices.Concat(result.Warnings, o.Warnings), Err: o.Err,
		}
		if err := line.WriteJSON(a.stdout); err != nil {
			return err
		}
	}
	return nil
}

// statusAfterRun returns that of an output's failure. Once the program has run, none is one of usage.
func statusAfterRun(err error) fault.Status {
	if status := fault.StatusOf(err); status != fault.WrongUsage {
		return status
	}
	return fault.Failed
}
