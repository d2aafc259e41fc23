package cli

import (
	"context"
	"fmt"
	"log/slog"
	"os"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/farm"
	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
)

func (f *farmCommand) work() *cobra.Command {
	var metrics string
	var urls, options []string
	var s3 media.S3
	var allowsExifTool bool
	worker := &farm.Worker{}
	command := &cobra.Command{
		Use:   "work --root DIR",
		Short: "Run jobs from the queue",
		Long: `Run jobs from the queue until SIGTERM or SIGINT, and then finish those in hand.
A job can touch only the files under --root. The log is JSON, on stderr.`,
		Example: "  mispstamp farm work --root /mnt/footage -j 4 --metrics 127.0.0.1:9464",
		Args:    takes(),
		RunE: func(command *cobra.Command, _ []string) (err error) {
			if worker.Root == "" || worker.Lease < time.Second || worker.Tries == 0 || worker.BackOff < 0 {
				return fault.Usage(
					errors.New("a worker needs --root DIR, a --lease of a second or more, and --tries above zero"))
			}
			if worker.Sandbox, err = job.NewSandbox(worker.Root, urls, options); err != nil {
				return err
			}
			worker.Sandbox.S3 = s3
			worker.Sandbox.AllowsExifTool = allowsExifTool
			return f.runWorker(command.Context(), worker, metrics)
		},
	}
	set := command.Flags()
	set.StringVar(&worker.Root, "root", "",
		"the `DIR`, or s3://BUCKET/PREFIX, that holds all that jobs may read and write")
	set.IntVarP(&worker.Slots, "jobs", "j", 0, "run `N` jobs at once (default one for each core)")
	set.StringArrayVar(&urls, "allow-url", nil, "let jobs open URLs and objects that begin with `PREFIX` (repeatable)")
	set.StringArrayVar(&options, "allow-option", nil, "let jobs pass the FFmpeg option `KEY` (repeatable)")
	set.BoolVar(&allowsExifTool, "allow-exiftool", false, "let --from-camera run ExifTool on a job's input")
	set.StringVar(&metrics, "metrics", "", "serve /metrics and /healthz on `ADDRESS`, such as 127.0.0.1:9464")
	set.DurationVar(&worker.Lease, "lease",
		30*time.Second, "give a job to another worker after this `DURATION` with no heartbeat")
	set.Uint64Var(&worker.Tries, "tries", 5, "give a job up after `N` tries")
	set.DurationVar(&worker.BackOff, "back-off",
		5*time.Second, "wait this `DURATION` after a transient error, and twice as long after each more")
	flags.Buckets(set, &s3)
	f.mayCreate(command)
	return command
}

func (f *farmCommand) runWorker(ctx context.Context, worker *farm.Worker, metrics string) error {
	host, _ := os.Hostname() // the process ID alone will do
	level := slog.LevelInfo
	if f.console.quiet {
		level = slog.LevelWarn
	}
	worker.Name = fmt.Sprintf("%s/%d", host, os.Getpid())
	worker.Slots = orCores(worker.Slots)
	worker.Metrics = farm.NewMetrics()
	worker.Log = slog.New(slog.NewJSONHandler(f.console.out, &slog.HandlerOptions{Level: level})).
		With("worker", worker.Name)
	if metrics != "" {
		address, stop, err := worker.Serve(metrics)
		if err != nil {
			return err
		}
		defer stop()
		worker.Log.Info("serving metrics", "address", address)
	}
	return f.with(ctx, farm.UnlessTypo, worker, func(queue *farm.Queue) error { return worker.Work(ctx, queue) })
}
