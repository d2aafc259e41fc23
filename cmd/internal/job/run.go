package job

import (
	"cmp"
	"context"
	"path/filepath"
	"strings"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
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
}

// run is one job in progress.
type run struct {
	*Settings
	job     *Job
	in, out string // as they are on this machine
	record  record
	result  Result
	confirm func(context.Context) error
}

// Run runs a job. Progress, if not nil, is told how many bytes of the input are done.
func (runner Runner) Run(ctx context.Context, j *Job, progress func(done, total int64)) (result Result) {
	r, began := &run{job: j, in: storage.Path(j.In), out: storage.Path(j.Out), result: NewResult(j), confirm: runner.Confirm}, time.Now()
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
	if r.Settings, err = r.job.Settings(); err != nil {
		return err
	}
	if runner.Sandbox != nil {
		if err := runner.Sandbox.admit(r); err != nil {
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

// resume runs a job whose output can carry a record, unless that shows it to be done.
func (runner Runner) resume(ctx context.Context, r *run) error {
	if !runner.DryRun && !storage.IsObject(r.out) {
		storage.Sweep(ctx, r.out)
	}
	if err := r.describe(ctx); err != nil {
		return err
	}
	switch done, err := r.isDone(ctx); {
	case done && r.Check && !runner.DryRun && storage.IsObject(r.out): // a run may have been killed just after its copy
		storage.Sweep(ctx, r.out)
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
	err := r.perform(storage.WithRecord(ctx, storage.Record{Text: r.record.text, ReadsBack: r.Check}))
	if err != nil && r.describe(ctx) == nil {
		if done, _ := r.isDone(ctx); done { // another worker has just done the same
			return nil
		}
	}
	return err
}

func (r *run) perform(ctx context.Context) (err error) {
	inspected := false
	r.Inspect = func(temporary string, sum media.Summary) error {
		r.result.Frames, r.result.Stamped, r.result.Record = sum.Frames, sum.Stamped+sum.Kept, sum.Record
		if inspected = true; r.Check {
			var err error
			if r.result.Findings, err = r.ReadBack(ctx, r.job.Operation, temporary, sum); err != nil {
				return err
			}
		}
		return r.seal(ctx, temporary)
	}
	switch r.job.Operation {
	case Insert:
		_, err = media.Insert(ctx, r.in, r.out, r.Options)
	case Strip:
		_, err = media.Strip(ctx, r.in, r.out, r.Options)
	case Repair:
		_, err = media.Repair(ctx, r.in, r.out, r.Options)
	case Extract:
		err = r.extract(ctx)
	case Verify:
		verdict, err := media.Verify(ctx, r.in, r.Options)
		r.result.Frames, r.result.Stamped, r.result.Findings = verdict.Frames, verdict.Stamped, verdict.Findings
		return cmp.Or(err, judge(verdict))
	}
	if err == nil && r.Check && !inspected {
		r.result.warnOfOutput().Tell(warning.OutputUnchecked, "it is not checked: "+ErrUnchecked.Error())
	}
	return err
}

// seal is the last step before an output gets its name. The temporary name is "" for one that has none.
func (r *run) seal(ctx context.Context, temporary string) error {
	r.record.Frames, r.record.Stamped = r.result.Frames, r.result.Stamped
	warnings := strings.Join(r.result.Warnings, " | ")
	for _, name := range append(r.Inputs(r.in), r.out) { // the record goes wherever the output does, and so names no folder
		warnings = strings.ReplaceAll(warnings, fault.MaskName(name), filepath.Base(fault.MaskName(name)))
	}
	r.record.keepWarnings(warnings)
	if temporary != "" && !storage.IsObject(r.out) {
		if err := r.record.write(ctx, temporary, r.out); err != nil {
			return err
		}
	}
	if r.confirm == nil {
		return nil
	}
	return r.confirm(ctx)
}

func (r *run) extract(ctx context.Context) error {
	file, err := storage.CreateText(ctx, r.out, r.Overwrite, r.Inputs(r.in)...)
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
