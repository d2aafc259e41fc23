package job

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/policy"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/private"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Runner runs jobs. It is safe for concurrent use, and running a job twice, even at once, does no harm.
type Runner struct {
	// Sandbox, if set, limits what a job may touch.
	Sandbox *Sandbox
	// DryRun has a job only tell whether it would be run.
	DryRun bool
	// Confirm, if set, is asked just before an output gets its name, and can stop that with an error.
	Confirm func(context.Context) error
	// Sidecars puts the receipt of a file beside it, as on a file system that has no extended attributes.
	Sidecars bool
}

// run is one job in progress.
type run struct {
	*Settings
	job     *Job
	in, out string // as they are on this machine
	receipt receipt
	result  Result
	runner  Runner
}

// Run runs a job. Progress, if not nil, is told how many bytes of the input are done.
func (runner Runner) Run(ctx context.Context, j *Job, progress func(done, total int64)) (result Result) {
	began := time.Now()
	r := &run{job: j, in: storage.Path(j.In), out: storage.Path(j.Out), result: NewResult(j), runner: runner}
	defer func() {
		if cause := recover(); cause != nil {
			r.result.Fail(errors.Errorf("internal error: %v", cause))
		}
		r.result.Seconds = time.Since(began).Round(time.Microsecond).Seconds()
		result = r.result
	}()
	if err := runner.run(ctx, r, progress); err != nil {
		r.result.Fail(err)
	}
	return r.result
}

func (runner Runner) run(ctx context.Context, r *run, progress func(done, total int64)) (err error) {
	r.Settings, err = r.job.Settings()
	if err != nil {
		return err
	}
	if err := runner.admit(r); err != nil {
		return err
	}
	if r.PolicyFile != "" {
		if err := r.LoadPolicy(ctx, r.job.Operation, r.result.warn); err != nil {
			return err
		}
		if err := runner.admit(r); err != nil { // it may name files and options
			return err
		}
	}
	r.Progress = progress
	r.OnWarning = r.result.warn
	switch {
	case r.out != "" && !storage.IsURL(r.out):
		return runner.resume(ctx, r)
	case runner.DryRun:
		r.result.Status = Planned
		return nil
	}
	return r.perform(ctx)
}

func (runner Runner) admit(r *run) error {
	if runner.Sandbox == nil {
		return nil
	}
	return runner.Sandbox.admit(r)
}

// resume runs a job whose output can carry a receipt, unless that shows it to be done.
func (runner Runner) resume(ctx context.Context, r *run) error {
	// Without locks, a sweep would end the work of other workers, and so must wait until the output has been made.
	sweepsFirst := storage.CapabilitiesOf(r.out).Locks
	if !runner.DryRun && sweepsFirst {
		storage.Sweep(ctx, r.storage(), r.out)
	}
	if err := r.describe(ctx); err != nil {
		return err
	}
	switch done, err := r.isDone(ctx); {
	case done && r.Check && !runner.DryRun && !sweepsFirst: // a run may have been killed just after its copy
		storage.Sweep(ctx, r.storage(), r.out)
		return nil
	case done || err != nil:
		return err
	case runner.DryRun:
		r.result.Status = Planned
		return nil
	}
	if err := storage.MakeFolderFor(r.out); err != nil {
		return err
	}
	own := private.Of(&r.Options)
	own.Metadata = r.receipt.text
	own.InspectsUnread = !r.Check
	if r.replacesParts() {
		r.receipt.Parts = ""
	}
	err := r.perform(ctx)
	if err == nil {
		return r.completeReceipt(ctx)
	}
	if !errors.Is(err, fault.ErrStalled) && r.describe(ctx) == nil {
		if done, _ := r.isDone(ctx); done { // another worker has just done the same
			return nil
		}
	}
	return err
}

func (r *run) perform(ctx context.Context) (err error) {
	inspected := false
	r.Inspect = func(temporary string, sum media.Summary) error {
		r.result.count(sum)
		inspected = true
		if r.Check {
			var err error
			r.result.Findings, err = r.ReadBack(ctx, r.job.Operation, temporary, sum)
			if err != nil {
				return err
			}
		}
		return r.seal(ctx, temporary)
	}
	switch r.job.Operation {
	case Insert:
		err = r.rewrite(ctx, media.Insert)
	case Strip:
		err = r.rewrite(ctx, media.Strip)
	case Repair:
		err = r.rewrite(ctx, media.Repair)
	case Extract:
		err = r.extract(ctx)
	case Verify:
		return r.verify(ctx)
	}
	if err == nil && r.Check && !inspected {
		r.result.warnOfOutput().Tell(warning.OutputUnchecked, "it is not checked: "+ErrUnchecked.Error())
	}
	return err
}

func (r *run) verify(ctx context.Context) error {
	verdict, err := media.Verify(ctx, r.in, r.Options)
	r.result.takeVerdict(&verdict)
	if err != nil && !policy.Rejects(&r.Options, err) {
		return err
	}
	return Judge(verdict)
}

// rewrite counts the frames also of an output that is not inspected, as a stream or a series is not.
func (r *run) rewrite(
	ctx context.Context, call func(ctx context.Context, in, out string, options media.Options) (media.Summary, error),
) error {
	sum, err := call(ctx, r.in, r.out, r.Options)
	if err == nil {
		r.result.count(sum)
	}
	return err
}

// seal is the last step before an output gets its name. The temporary name is "" for one that has none.
func (r *run) seal(ctx context.Context, temporary string) error {
	r.receipt.Frames = r.result.Frames
	r.receipt.Stamped = r.result.Stamped
	warnings := slices.Clone(r.result.Details)
	// The receipt goes wherever the output does, and so names no folder.
	for _, name := range append(r.Inputs(r.in), r.out) {
		label := fault.MaskName(name)
		for i := range warnings {
			warnings[i].Message = strings.ReplaceAll(warnings[i].Message, label, filepath.Base(label))
		}
	}
	r.receipt.keepWarnings(warnings)
	if temporary != "" && !storage.CapabilitiesOf(r.out).Metadata {
		if err := r.receipt.write(ctx, temporary, r.out, r.runner.Sidecars); err != nil {
			return err
		}
	}
	if r.runner.Confirm == nil {
		return nil
	}
	return r.runner.Confirm(ctx)
}

func (r *run) extract(ctx context.Context) error {
	inputs := r.Inputs(r.in)
	file, err := storage.CreateTextWithMetadata(ctx, r.storage(), r.out, r.Overwrite, r.receipt.text, inputs...)
	if err != nil {
		return fault.InFile(r.job.Out, err)
	}
	defer file.Discard()
	rows := report.NewRows(file, r.Format, false)
	err = media.Extract(ctx, r.in, r.Options, func(row media.Row) error {
		r.result.Frames++
		if row.HasStamp || row.HasTAI {
			r.result.Stamped++
		}
		return rows.Write(row)
	})
	if err == nil {
		err = rows.Flush()
	}
	if err == nil {
		err = r.seal(ctx, file.Temporary())
	}
	if err == nil {
		err = file.Commit()
	}
	return fault.InFile(r.job.Out, err)
}
