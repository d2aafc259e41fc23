package job

import (
	"cmp"
	"context"
	"maps"
	"os"
	"path/filepath"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
)

// maxWarnings keeps a result small enough for one message.
const maxWarnings = 32

// Runner runs jobs. It is safe for concurrent use, and running a job twice, even at once, does no harm.
type Runner struct {
	// Sandbox, if set, limits what a job may touch.
	Sandbox *Sandbox
	// DryRun has a job only tell whether it would be run.
	DryRun bool
}

// run is one job in progress.
type run struct {
	*Settings
	job     *Job
	in, out string // as they are on this machine
	record  record
	result  Result
}

// Run runs a job. Progress, if not nil, is told how many bytes of the input are done.
func (runner Runner) Run(ctx context.Context, j *Job, progress func(done, total int64)) (result Result) {
	r, began := &run{job: j, in: storage.Path(j.In), out: storage.Path(j.Out), result: NewResult(j)}, time.Now()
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
	r.Progress, r.Warn = progress, func(message string) {
		if len(r.result.Warnings) < maxWarnings {
			r.result.Warnings = append(r.result.Warnings, message)
		}
	}
	toFile := r.out != "" && !storage.IsURL(r.out)
	if toFile && !runner.DryRun {
		storage.Sweep(r.out)
	}
	switch {
	case toFile && r.isDone():
		return nil
	case runner.DryRun:
		r.result.Status = Planned
		return nil
	case toFile:
		if err := os.MkdirAll(filepath.Dir(r.out), 0o777); err != nil {
			return fault.InFile(filepath.Dir(r.out), errors.WithStack(err))
		}
	}
	err = r.perform(ctx)
	if err != nil && toFile && r.isDone() { // another worker has just done the same
		return nil
	}
	return err
}

// isDone reports whether the output is what this job would make, and then makes that the result.
// An output that an earlier job made of the same input, and that nobody has changed since, may be replaced.
func (r *run) isDone() bool {
	flags := maps.Clone(r.job.Flags)
	delete(flags, "overwrite")
	var others []identity
	for _, path := range r.Files() {
		others = append(others, identify(*path))
	}
	if r.Source.Camera || r.Source.CameraFile != "" {
		subtitles, _ := storage.Beside(cmp.Or(r.Source.CameraFile, r.in), camera.Extension, "") // the run will tell what is wrong
		others = append(others, identify(subtitles))
	}
	r.record = record{
		Version: Version, Name: digest(Job{In: r.job.In}), Job: digest(Job{Operation: r.job.Operation, Flags: flags}),
		Input: identify(r.in), Others: digest(others),
	}
	old, ok := readRecord(r.out)
	if !ok || old.Name != r.record.Name {
		return false
	}
	inPlace := r.record.Input == old.Output && filepath.Clean(r.in) == filepath.Clean(r.out)
	if old.Job == r.record.Job && old.Others == r.record.Others && (old.Input == r.record.Input || inPlace) {
		r.result.Status, r.result.Frames, r.result.Stamped = Skipped, old.Frames, old.Stamped
		return true
	}
	r.Overwrite = r.Overwrite || !inPlace
	return false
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
		return r.writeRecord(temporary)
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
		r.Warn(r.result.Out + ": it is not checked: " + ErrUnchecked.Error())
	}
	return err
}

func (r *run) writeRecord(temporary string) error {
	if identify(temporary) == (identity{}) { // a pattern of segments has no one file to carry a record
		return nil
	}
	r.record.Frames, r.record.Stamped = r.result.Frames, r.result.Stamped
	return r.record.write(temporary, r.out)
}

func (r *run) extract(ctx context.Context) error {
	file, err := storage.Create(r.out, r.Overwrite, r.Inputs(r.in)...)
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
	if err == nil && file.IsSeekable() {
		err = r.writeRecord(file.Name())
	}
	if err == nil {
		err = file.Commit()
	}
	return fault.InFile(r.job.Out, err)
}
