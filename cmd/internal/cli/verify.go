package cli

import (
	"cmp"
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/inputs"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/cmd/internal/report/page"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

type verifyCommand struct {
	*app
	options  media.Options
	json     bool
	html     string
	workers  int
	watcher  watcher
	printing sync.Mutex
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
The exit status is 1 if an input fails, and 3 if one cannot be read.`,
		Example: `  mispstamp verify clip.ts
  mispstamp verify incoming/ --json --html report.html
  mispstamp verify small.mp4 --against original.ts`,
		SuggestFor: []string{"check", "validate"},
		Args:       takesInputs,
		RunE:       func(command *cobra.Command, args []string) error { return v.run(command.Context(), args) },
	}
	set := command.Flags()
	set.BoolVar(&v.json, "json", false, "print one line of JSON for each input")
	set.StringVar(&v.html, "html", "", "also write a page with plots to `FILE`")
	set.BoolVarP(&v.options.Overwrite, "overwrite", "y", false, "replace an existing page")
	set.IntVarP(&v.workers, "jobs", "j", 0, "check `N` inputs at once (default one for each core)")
	flags.Verify(set, &v.options)
	v.watcher.addFlags(set)
	return command
}

type verdict struct {
	report verify.Report
	err    error
}

func (v *verifyCommand) run(ctx context.Context, args []string) error {
	config := flags.Storage(&v.options)
	if err := v.refuseFolders(ctx, config); err != nil {
		return err
	}
	inputs, err := v.expand(ctx, config, args)
	if err != nil {
		return err
	}
	var html storage.Text
	if v.html != "" {
		html, err = storage.CreateText(ctx, config, v.html, v.options.Overwrite,
			append((&job.Settings{Options: v.options}).Inputs(""), inputs...)...)
		if err != nil {
			return fault.InFile(v.html, err)
		}
		defer html.Discard()
	}
	stop, err := v.watcher.start(v.console, &v.options, inputs...)
	if err != nil {
		return err
	}
	defer stop()
	v.console.attach(&v.options)
	if len(inputs) > 1 {
		v.options.Progress = nil
	}
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()

	var reports []verify.Report
	failed, advice := 0, ""
	for pending := range v.start(ctx, inputs) {
		result := <-pending
		if errors.Is(result.err, media.ErrUsage) || (result.err != nil && ctx.Err() != nil) {
			return result.err
		}
		if err := v.print(result); err != nil {
			return err
		}
		if !result.report.OK {
			failed++
		}
		advice = cmp.Or(advice, v.advise(result, len(inputs) > 1))
		if html != nil {
			reports = append(reports, result.report)
		}
	}
	if len(inputs) > 1 {
		v.console.inform(fmt.Sprintf("%d of %d inputs pass", len(inputs)-failed, len(inputs)))
	}
	if advice != "" {
		v.console.inform(advice)
	}
	if html == nil {
		return nil
	}
	if err = page.Write(html, reports); err == nil {
		err = html.Commit()
	}
	return fault.InFile(v.html, err)
}

// refuseFolders is for what --against names.
func (v *verifyCommand) refuseFolders(ctx context.Context, config storage.Config) error {
	for _, against := range append([]string{v.options.Against}, v.options.MoreAgainst...) {
		isFolder, err := storage.IsFolder(ctx, config, against)
		if err != nil {
			return fault.InFile(against, err)
		}
		if against != "" && isFolder {
			return fault.Usage(fault.Hint(fault.InFile(against, errors.WithStack(fault.ErrFolder)),
				"to pair the files of two folders, run: mispstamp batch verify IN_DIR --against DIR"))
		}
	}
	return nil
}

// advise returns what to do about an input that fails, or "". An error has its own advice, and a program needs none.
func (v *verifyCommand) advise(result verdict, byName bool) string {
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
func (v *verifyCommand) start(ctx context.Context, inputs []string) <-chan chan verdict {
	const lead = 256 // how many verdicts may wait behind a slow one
	v.workers = orCores(v.workers)
	verdicts := make(chan chan verdict, v.workers+lead)
	busy := make(chan struct{}, v.workers)
	go func() {
		defer close(verdicts)
		for _, name := range inputs {
			pending := make(chan verdict, 1)
			verdicts <- pending
			// One that is live would never give up its turn.
			options := v.options
			takesTurns := !live.IsLink(name) && (!v.options.Live || storage.IsFile(name))
			options.Monitor = v.watcher.monitor(name, func(e media.Event) { v.printEvent(name, e) })
			if takesTurns {
				busy <- struct{}{}
			}
			if ctx.Err() != nil {
				pending <- verdict{err: errors.WithStack(context.Cause(ctx))}
				return
			}
			go func() {
				r, err := media.Verify(ctx, name, options)
				if takesTurns {
					<-busy
				}
				pending <- verdict{r, err}
			}()
		}
	}()
	return verdicts
}

// printEvent leaves any failure to the printing of the verdict.
func (v *verifyCommand) printEvent(name string, e media.Event) {
	v.printing.Lock()
	defer v.printing.Unlock()
	switch out := v.console.beside(v.stdout); {
	case v.console.quiet:
	case v.json:
		_ = report.EventJSON(out, fault.MaskName(name), e, v.options.Strict)
	default:
		fmt.Fprintf(out, "%s %s %s\n", e.Time.UTC().Format(time.RFC3339),
			report.Printable(fault.MaskName(name)), report.Event(e))
	}
}

func (v *verifyCommand) print(result verdict) error {
	v.printing.Lock()
	defer v.printing.Unlock()
	v.console.endProgress()
	if result.err != nil {
		v.printError(result.err)
		v.status = max(v.status, fault.Failed)
	} else if !result.report.OK {
		v.status = max(v.status, fault.NotVerified)
	}
	if v.json {
		return report.VerdictJSON(v.stdout, result.report)
	}
	return report.Verdict(v.stdout, result.report)
}

// expand replaces each folder by the inputs below it.
func (a *app) expand(ctx context.Context, config storage.Config, args []string) (names []string, err error) {
	const nameOthers = "name any other file to include it"
	for _, arg := range args {
		isFolder, err := storage.IsFolder(ctx, config, arg)
		if err != nil {
			return nil, fault.InFile(arg, err)
		}
		if !isFolder {
			names = append(names, arg)
			continue
		}
		folder, err := inputs.List(ctx, config, arg, nil)
		if err == nil && len(folder.Inputs) == 0 {
			err = errors.New("no file in it is media by its name; " + nameOthers)
		}
		if err != nil {
			return nil, fault.InFile(arg, err)
		}
		if folder.Others > 0 {
			a.console.inform(fmt.Sprintf("%s: skipping %s, not media by name; %s",
				report.Printable(arg), report.Count(int64(folder.Others), "file"), nameOthers))
		}
		for _, in := range folder.Inputs {
			name := storage.Join(arg, in.Name)
			mayTakeForEver := errors.Is(in.Unreadable, storage.ErrSpecial) || errors.Is(in.Unreadable, inputs.ErrLive)
			if mayTakeForEver {
				a.printError(fault.InFile(name, in.Unreadable))
				a.status = max(a.status, fault.Failed)
				continue
			}
			names = append(names, name)
		}
	}
	return names, nil
}
