package cli

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"
	"time"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/policy"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

type verifyCommand struct {
	*app
	settings  job.Settings
	json      bool
	sequence  bool
	documents documents
	workers   int
	watcher   watcher
	printing  sync.Mutex

	failed, unchecked int
	advice            string // for the first input that fails
}

func (a *app) verify() *cobra.Command {
	v := &verifyCommand{app: a, watcher: watcher{every: 10 * time.Second}}
	command := &cobra.Command{
		Use:   "verify IN...",
		Short: "Check the time stamps, and give a verdict",
		Long: `Check the stamps of files, folders, pipes and URLs against ST 0603 and ST 0604,
against the container's time, and against the KLV if there is any. Only
--against decodes. Of a live input, each finding is printed when it begins and
when it clears, with a line of status now and then, unless -q is given.
The exit status is 1 if an input fails, and 3 if one cannot be read. Under a
policy, one that cannot be read fails like any other.`,
		Example: `  mispstamp verify clip.ts
  mispstamp verify incoming/ --policy order.toml --html report.html --junit report.xml
  mispstamp verify small.mp4 --against original.ts`,
		SuggestFor: []string{"check", "validate"},
		Args:       takesInputs,
		RunE:       func(command *cobra.Command, args []string) error { return v.run(command.Context(), args) },
	}
	set := command.Flags()
	set.BoolVar(&v.json, "json", false, "print one line of JSON for each input")
	v.documents.addFlags(set)
	set.BoolVar(&v.sequence, "sequence", false, "take the inputs as one recording, and fail holes and overlaps")
	set.BoolVarP(&v.settings.Overwrite, "overwrite", "y", false, "replace an existing page")
	set.IntVarP(&v.workers, "jobs", "j", 0, "check `N` inputs at once (default one for each core)")
	job.Verify.AddFlags(set, &v.settings)
	v.watcher.addFlags(set)
	return command
}

type verdict struct {
	report verify.Report
	err    error
}

func (v *verifyCommand) run(ctx context.Context, args []string) error {
	if err := v.settings.LoadPolicy(ctx, job.Verify, nil); err != nil {
		return err
	}
	options := &v.settings.Options
	options.Policy.Binding = options.Policy.Binding || v.sequence
	config := flags.Storage(options)
	all, err := v.gather(ctx, config, args)
	if err != nil {
		return err
	}
	var names, sources []string
	for _, in := range all {
		names = append(names, in.name)
		sources = append(sources, in.against...)
	}
	defer v.documents.discard()
	read := slices.Concat(v.settings.Inputs(""), names, slices.Compact(sources))
	if err := v.documents.create(ctx, config, options.Overwrite, read); err != nil {
		return err
	}
	stop, err := v.watcher.start(v.console, options, names...)
	if err != nil {
		return err
	}
	defer stop()
	v.console.attach(options)
	if len(all) > 1 {
		options.Progress = nil
	}
	if err := v.verifyAll(ctx, all); err != nil {
		return err
	}
	if len(all) > 1 {
		v.console.inform(v.sumUp(len(all)))
	}
	if v.advice != "" {
		v.console.inform(v.advice)
	}
	return v.documents.write(&v.settings, v.sequence)
}

func (v *verifyCommand) sumUp(inputs int) string {
	text := fmt.Sprintf("%d of %d inputs pass", inputs-v.failed-v.unchecked, inputs)
	if v.unchecked > 0 {
		text += fmt.Sprintf(", and %d could not be checked", v.unchecked)
	}
	return text
}

// verifyAll prints each verdict as it comes. Those of a sequence must wait for each other.
func (v *verifyCommand) verifyAll(ctx context.Context, all []delivered) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var waiting []*verdict
	for pending := range v.start(ctx, all) {
		result := new(<-pending)
		if errors.Is(result.err, media.ErrUsage) || (result.err != nil && ctx.Err() != nil) {
			return result.err
		}
		if v.sequence || v.documents.areWanted() {
			v.documents.add(&result.report)
		}
		if v.sequence {
			waiting = append(waiting, result)
		} else if err := v.print(result, len(all) > 1); err != nil {
			return err
		}
	}
	if v.sequence {
		verify.CheckSequence(v.documents.reports, &v.settings.Policy)
	}
	for _, result := range waiting {
		v.settings.Policy.Apply(&result.report)
		wasOK := result.report.OK
		result.report.Judge(v.settings.Strict)
		result.report.OK = result.report.OK && wasOK
		if err := v.print(result, len(all) > 1); err != nil {
			return err
		}
	}
	return nil
}

// advise returns what to do about an input that fails, or "". An error has its own advice, and a program needs none.
func (v *verifyCommand) advise(result *verdict, byName bool) string {
	switch advice := report.Advice(result.report); {
	case advice == "" || result.err != nil || v.json:
		return ""
	case byName:
		return result.report.File + ": " + advice
	default:
		return advice
	}
}

// start checks the inputs side by side, and gives their verdicts in the order of the inputs.
func (v *verifyCommand) start(ctx context.Context, all []delivered) <-chan chan verdict {
	const lead = 256 // how many verdicts may wait behind a slow one
	v.workers = orCores(v.workers)
	verdicts := make(chan chan verdict, v.workers+lead)
	busy := make(chan struct{}, v.workers)
	go func() {
		defer close(verdicts)
		for _, in := range all {
			pending := make(chan verdict, 1)
			verdicts <- pending
			// One that is live would never give up its turn.
			options := v.settings.Options
			takesTurns := !live.IsLink(in.name) && (!options.Live || storage.IsFile(in.name))
			options.Monitor = v.watcher.monitor(in.name, func(e media.Event) { v.printEvent(in.name, e) })
			if takesTurns {
				busy <- struct{}{}
			}
			if ctx.Err() != nil {
				pending <- verdict{err: errors.WithStack(context.Cause(ctx))}
				return
			}
			go func() {
				result := verifyOne(ctx, in, options)
				if takesTurns {
					<-busy
				}
				pending <- result
			}()
		}
	}()
	return verdicts
}

func verifyOne(ctx context.Context, in delivered, options media.Options) (result verdict) {
	if in.refusal != nil {
		result.report.File = fault.MaskName(in.name)
		result.report.AddUnreadable(fault.Mask(in.refusal.Error()))
		if errors.Is(in.refusal, errNothingDelivered) {
			result.report.Findings[0].Cause = verify.Empty
		}
		result.err = fault.InFile(in.name, in.refusal)
		return result
	}
	if len(in.against) > 0 {
		options.Against = in.against[0]
		options.MoreAgainst = in.against[1:]
	}
	private.Of(&options).MayBeUncheckable = in.isFoundByContent
	result.report, result.err = media.Verify(ctx, in.name, options)
	return result
}

// printEvent leaves any failure to the printing of the verdict.
func (v *verifyCommand) printEvent(name string, e media.Event) {
	v.printing.Lock()
	defer v.printing.Unlock()
	switch out := v.console.beside(v.stdout); {
	case v.console.quiet:
	case v.json:
		_ = report.EventJSON(out, fault.MaskName(name), e, v.settings.Strict)
	default:
		fmt.Fprintf(out, "%s %s %s\n", e.Time.UTC().Format(time.RFC3339),
			report.Printable(fault.MaskName(name)), report.Event(e))
	}
}

func (v *verifyCommand) print(result *verdict, isOneOfMany bool) error {
	v.printing.Lock()
	defer v.printing.Unlock()
	v.console.endProgress()
	if result.err != nil {
		v.printError(result.err)
	}
	if result.err != nil && !policy.Rejects(&v.settings.Options, result.err) {
		v.status = max(v.status, fault.Failed)
	}
	if !result.report.OK {
		v.status = max(v.status, fault.NotVerified)
		v.failed++
	} else if report.IsUnchecked(&result.report) {
		v.unchecked++
	}
	v.advice = cmp.Or(v.advice, v.advise(result, isOneOfMany))
	if v.json {
		return report.VerdictJSON(v.stdout, result.report)
	}
	return report.Verdict(v.stdout, result.report)
}
