package cli

import (
	"context"
	"io/fs"
	"os"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// rewriteCommand is what the commands have in common that copy an input to an output.
type rewriteCommand struct {
	*app
	operation job.Operation
	rewrite   func(ctx context.Context, in, out string, options media.Options) (media.Summary, error)
	describe  func(media.Summary) string

	settings job.Settings
	json     bool
}

func (r *rewriteCommand) addFlags(set *pflag.FlagSet) {
	r.operation.AddFlags(set, &r.settings)
	set.BoolVar(&r.json, "json", false, "print the summary and the warnings as one line of JSON")
}

func (r *rewriteCommand) run(command *cobra.Command, args []string) error {
	outcome := report.Rewrite{Operation: string(r.operation), In: args[0], Out: args[1]}
	if r.json && isStandardOutput(outcome.Out) {
		return fault.Usage(errors.New("--json and the video cannot both go to standard output; name a file as OUT"))
	}
	outcome.Err = r.perform(command.Context(), &outcome)
	if r.json {
		r.console.endProgress()
		if err := outcome.WriteJSON(r.stdout); err != nil && outcome.Err == nil {
			return err
		}
	}
	if outcome.Err != nil {
		return outcome.Err
	}
	summary := r.describe(outcome.Summary)
	if outcome.Verified {
		summary += "; verified"
	}
	r.console.inform(summary)
	return nil
}

// perform fills in all of an outcome but its error.
func (r *rewriteCommand) perform(ctx context.Context, outcome *report.Rewrite) (err error) {
	s := &r.settings
	r.console.attach(&s.Options)
	warnings := warn.Both(s.OnWarning, warn.Into(&outcome.Warnings))
	s.OnWarning = warnings
	if err := s.LoadPolicy(ctx, r.operation, warnings); err != nil {
		return err
	}
	isStream := storage.CapabilitiesOf(storage.Path(outcome.Out)).Stream
	if s.Check && (isStream || s.Segment > 0) {
		return fault.Usage(job.ErrUnchecked)
	}
	if !isStream {
		outliveListeners()
	}
	if s.Check {
		s.Inspect = func(temporary string, sum media.Summary) error {
			err := r.readBack(ctx, temporary, sum, warnings.InFile(fault.MaskName(outcome.Out)))
			outcome.Verified = err == nil
			return err
		}
	}
	if outcome.Summary, err = r.rewrite(ctx, outcome.In, outcome.Out, s.Options); err != nil {
		return err
	}
	if s.Check && !outcome.Verified {
		warnings.Tell(warning.OutputUnchecked, "the output is not checked: "+job.ErrUnchecked.Error())
	}
	return nil
}

// readBack verifies the output under its temporary name, and warns of the findings that do not fail it.
func (r *rewriteCommand) readBack(ctx context.Context, temporary string, sum media.Summary, warnings warn.Func) error {
	if ctx.Err() != nil { // a signal has ended a live recording
		ctx = context.WithoutCancel(ctx)
	}
	findings, err := r.settings.ReadBack(ctx, r.operation, temporary, sum)
	for _, f := range findings {
		if f.Severity == verify.Warning {
			warnings.Stream(f.Stream).Frames(f.Frame, f.Count).Tell(warning.Finding, "verify: "+report.Finding(f))
		}
	}
	return err
}

// isStandardOutput reports whether an output is that, under whatever name. Anything may share /dev/null.
func isStandardOutput(name string) bool {
	if name == "-" {
		return true
	}
	named, errNamed := os.Stat(storage.Path(name))
	standard, errStandard := os.Stdout.Stat()
	return errNamed == nil && errStandard == nil && os.SameFile(named, standard) && named.Mode()&fs.ModeCharDevice == 0
}
