package run

import (
	"context"
	"os"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cmd/internal/run/ffmpeg"
	"github.com/mispstamp/mispstamp/cmd/internal/run/follow"
	"github.com/mispstamp/mispstamp/cmd/internal/run/output"
	"github.com/mispstamp/mispstamp/cmd/internal/run/process"
	"github.com/mispstamp/mispstamp/cmd/internal/run/stamper"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// transcode is one run of a command that writes video.
type transcode struct {
	options *Options
	warn    warn.Func // for what concerns no stamped output

	program      *ffmpeg.Program
	command      *ffmpeg.CommandLine
	process      *process.Process
	inputs       *follow.Inputs
	destinations output.Set

	statistics map[int]*output.Statistics // by output
	log        *ffmpeg.Log
}

// run returns FFmpeg's status, and what has become of the outputs.
func (t *transcode) run(ctx context.Context) (status int, outcomes []stamper.Outcome, err error) {
	folder, err := os.MkdirTemp("", "mispstamp-")
	if err != nil {
		return 0, nil, errors.WithStack(err)
	}
	defer os.RemoveAll(folder) //nolint:errcheck // it is in $TMPDIR, which is emptied in time
	report, err := ffmpeg.CreateReport(t.command)
	if err != nil {
		return 0, nil, err
	}
	defer report.Close()
	if err := t.start(ctx, report, folder); err != nil {
		return 0, nil, err
	}

	following, stopFollowing := context.WithCancel(ctx)
	defer stopFollowing()
	t.inputs.StartRelays(following)
	awaitPlan := sync.OnceValue(func() *follow.Plan {
		return t.inputs.Follow(following, t.log.AwaitLayout(), t.destinations, folder)
	})
	var running sync.WaitGroup
	running.Go(func() { awaitPlan() })
	for _, s := range t.statistics {
		s.Share(running.Go)
	}
	results := make([]*stamper.Outcome, len(t.destinations))
	for i, d := range t.destinations {
		if d.IsStream() {
			running.Go(func() { results[i] = stamper.StampStream(following, t.job(d, awaitPlan())) })
		}
	}

	status = t.process.Wait(t.inputs.StopRelays)
	t.inputs.StopRelays()
	ctx, stop := t.process.UntilSignal(ctx)
	defer stop()
	defer context.AfterFunc(ctx, stopFollowing)()
	t.log.AwaitEnd()
	running.Wait()
	plan := awaitPlan()
	defer plan.Close()
	for i, d := range t.destinations {
		if !d.IsStream() {
			results[i] = t.stampFiles(ctx, t.job(d, plan))
		} else if results[i] == nil && t.log.HasBegun(d.Output) {
			results[i] = t.checkUnderstood(d)
		}
		if results[i] != nil {
			outcomes = append(outcomes, *results[i])
		}
	}
	for _, err := range t.inputs.Failures() {
		outcomes = append(outcomes, stamper.Outcome{Err: err})
	}
	return status, outcomes, nil
}

// start starts FFmpeg, and begins to follow its log.
func (t *transcode) start(ctx context.Context, report *ffmpeg.Report, folder string) error {
	defer t.process.CloseHanded()
	if err := t.amend(ctx, folder); err != nil {
		return err
	}
	log, descriptor, err := t.process.PipeFrom()
	if err != nil {
		return err
	}
	t.process.Setenv(report.Variable(descriptor))
	if err := t.process.Start(t.command.Args()); err != nil {
		return err
	}
	t.log = ffmpeg.FollowLog(log, report, t.destinations.Any((*output.Destination).HasManyFiles))
	return nil
}

// amend changes the command line for what we need to be told, and for what passes through us.
func (t *transcode) amend(ctx context.Context, folder string) (err error) {
	if err := t.inputs.Divert(ctx, t.process, folder); err != nil {
		return err
	}
	for _, d := range t.destinations.Where((*output.Destination).IsStream) {
		if err := d.Divert(t.program, t.process); err != nil {
			return err
		}
	}
	if !t.command.HasStatistics {
		return nil
	}
	t.statistics = map[int]*output.Statistics{}
	for number := range t.command.Outputs {
		t.statistics[number], err = output.AskForStatistics(t.destinations.Of(number), folder, t.process)
		if err != nil {
			return err
		}
	}
	return nil
}

func (t *transcode) job(d *output.Destination, plan *follow.Plan) stamper.Job {
	return stamper.Job{
		Destination: d,
		Videos:      plan.VideosOf(d),
		Statistics:  t.statistics[d.Output],
		Command:     t.command,
		Log:         t.log,
		Options:     &t.options.Media,
		KeepsKLV:    t.options.KeepKLV,
		Verifies:    t.options.Verify,
		Gate:        t.options.Gate,
		Warn:        t.options.Warn,
	}
}

// checkUnderstood returns a failure if a destination only seems to have no video, because the log is not as we know it.
func (t *transcode) checkUnderstood(d *output.Destination) *stamper.Outcome {
	if !d.IsStamped() || t.log.AwaitLayout().Describes(d.Output) {
		return nil
	}
	err := errors.New("which streams it has cannot be told from FFmpeg's log")
	return &stamper.Outcome{Name: d.Name, Err: fault.InFile(d.Label(), err)}
}

// stampFiles returns nil for a destination that has nothing to stamp.
func (t *transcode) stampFiles(ctx context.Context, job stamper.Job) *stamper.Outcome {
	d := job.Destination
	switch {
	case d.Shape == output.NoVideo || !t.log.HasBegun(d.Output) || d.HasFailedAsAllowed():
		return nil
	case len(job.Videos) == 0:
		return t.checkUnderstood(d)
	case d.Shape == output.Images:
		t.warn.InFile(d.Label()).Tell(warning.VideoSkipped, "it is images, which get no time stamps")
		return nil
	}
	return stamper.StampFiles(ctx, job)
}
