package cli

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"log/slog"
	"os"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/mispstamp/mispstamp/cmd/internal/batch"
	"github.com/mispstamp/mispstamp/cmd/internal/farm"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
)

type farmCommand struct {
	*app
	server farm.Server
}

func (a *app) farm() *cobra.Command {
	f := &farmCommand{app: a}
	command := group(&cobra.Command{
		Use:   "farm",
		Short: "Spread jobs over machines, through NATS JetStream",
		Example: `  nats-server -js &
  mispstamp farm work --root /mnt/footage &
  mispstamp farm submit insert /mnt/footage/in /mnt/footage/out --from-klv --wait`,
	})
	set := command.PersistentFlags()
	set.StringVar(&f.server.URL, "server", "", "`URL` of the NATS server, or several with commas (default $NATS_URL, or this machine)")
	set.StringVar(&f.server.Queue, "queue", "default", "`NAME` of the queue")
	set.StringVar(&f.server.Credentials, "creds", "", "NATS credentials `FILE`")
	set.StringVar(&f.server.NKey, "nkey", "", "NATS seed `FILE`")
	set.StringVar(&f.server.CA, "tls-ca", "", "trust the certificates in `FILE`")
	set.StringVar(&f.server.Cert, "tls-cert", "", "client certificate `FILE`")
	set.StringVar(&f.server.Key, "tls-key", "", "client key `FILE`")
	set.IntVar(&f.server.Replicas, "replicas", 1, "keep a new queue on `N` servers of a cluster")
	command.AddCommand(f.submit(), f.work(), f.showStatus())
	return command
}

func (f *farmCommand) connect(ctx context.Context) (*farm.Queue, error) {
	f.server.URL = cmp.Or(f.server.URL, os.Getenv("NATS_URL"), "nats://127.0.0.1:4222")
	return farm.Connect(ctx, f.server)
}

func (f *farmCommand) submit() *cobra.Command {
	source := &jobSource{app: f.app}
	command := &cobra.Command{
		Use:   "submit --manifest FILE",
		Short: "Queue the jobs of a folder or a manifest",
		Long:  "Queue the jobs that batch would run. One that is waiting or running already is not queued again.",
		Example: `  mispstamp farm submit insert in/ out/ --from-klv --verify --wait
  mispstamp farm submit --manifest tonight.csv --root /mnt/footage`,
	}
	wait := command.PersistentFlags().Bool("wait", false, "wait for the results, and end with the worst status")
	root := command.PersistentFlags().String("root", "", "send paths relative to `DIR`, for workers that mount it elsewhere")
	source.attach(command, func(ctx context.Context, plan *batch.Plan) error {
		plan.Anchor(*root)
		if source.dryRun {
			return source.tally(plan, func(finished func(job.Result) error) error { return list(plan, finished) })
		}
		if source.report != "" && !*wait {
			return fault.Usage(errors.New("--report needs --wait"))
		}
		queue, err := f.connect(ctx)
		if err != nil {
			return err
		}
		defer queue.Close()
		ids, refused, err := f.enqueue(ctx, queue, plan)
		if err != nil || (!*wait && len(refused.Entries) == 0) {
			return err
		}
		return source.tally(plan, func(finished func(job.Result) error) error {
			if err := list(refused, finished); err != nil || !*wait {
				return err
			}
			return queue.Wait(ctx, ids, finished)
		})
	})
	return command
}

// list gives the result of each entry without running it.
func list(plan *batch.Plan, finished func(job.Result) error) error {
	for i := range plan.Entries {
		result := job.NewResult(&plan.Entries[i].Job)
		result.Status = job.Planned
		if plan.Entries[i].Refusal != nil {
			result = plan.Entries[i].Refused()
		}
		if err := finished(result); err != nil {
			return err
		}
	}
	return nil
}

func (f *farmCommand) enqueue(ctx context.Context, queue *farm.Queue, plan *batch.Plan) (ids []string, refused *batch.Plan, err error) {
	refused, fresh := &batch.Plan{}, 0
	for i := range plan.Entries {
		e := &plan.Entries[i]
		if e.Refusal == nil && !utf8.ValidString(fmt.Sprint(e.Job)) { // JSON would turn it into another name
			e.Refusal = errors.New("a name that is not UTF-8 cannot be queued; rename the file, or use batch")
		}
		if e.Refusal != nil {
			refused.Entries = append(refused.Entries, *e)
			continue
		}
		isNew, err := queue.Submit(ctx, &e.Job)
		if err != nil {
			return nil, nil, err
		}
		ids = append(ids, e.ID())
		if isNew {
			fresh++
		}
	}
	f.console.inform(fmt.Sprintf("queued %s; %d were in the queue already", report.Count(int64(fresh), "job"), len(ids)-fresh))
	return ids, refused, nil
}

func (f *farmCommand) work() *cobra.Command {
	var root, metrics string
	var urls, options []string
	worker := &farm.Worker{}
	command := &cobra.Command{
		Use:   "work --root DIR",
		Short: "Run jobs from the queue",
		Long: `Run jobs from the queue until SIGTERM or SIGINT, and then finish those in hand.
A job can touch only the files under --root. The log is JSON, on stderr.`,
		Example: "  mispstamp farm work --root /mnt/footage -j 4 --metrics 127.0.0.1:9464",
		Args:    takes(),
		RunE: func(command *cobra.Command, _ []string) (err error) {
			if root == "" || worker.Lease < time.Second || worker.Tries == 0 || worker.BackOff < 0 {
				return fault.Usage(errors.New("a worker needs --root DIR, a --lease of a second or more, and --tries above zero"))
			}
			if worker.Runner.Sandbox, err = job.NewSandbox(root, urls, options); err != nil {
				return err
			}
			return f.runWorker(command.Context(), worker, metrics)
		},
	}
	set := command.Flags()
	set.StringVar(&root, "root", "", "the `DIR` that holds all that jobs may read and write")
	set.IntVarP(&worker.Slots, "jobs", "j", 0, "run `N` jobs at once (default one for each core)")
	set.StringArrayVar(&urls, "allow-url", nil, "let jobs open URLs that begin with `PREFIX` (repeatable)")
	set.StringArrayVar(&options, "allow-option", nil, "let jobs pass the FFmpeg option `KEY` (repeatable)")
	set.StringVar(&metrics, "metrics", "", "serve Prometheus metrics on `ADDRESS`, such as 127.0.0.1:9464")
	set.DurationVar(&worker.Lease, "lease", 30*time.Second, "give a job to another worker after this `DURATION` with no heartbeat")
	set.Uint64Var(&worker.Tries, "tries", 5, "give a job up after `N` tries")
	set.DurationVar(&worker.BackOff, "back-off", 5*time.Second, "wait this `DURATION` after a passing fault, and twice as long after each more")
	return command
}

func (f *farmCommand) runWorker(ctx context.Context, worker *farm.Worker, metrics string) error {
	host, _ := os.Hostname() // the process ID alone will do
	level := slog.LevelInfo
	if f.console.quiet {
		level = slog.LevelWarn
	}
	worker.Name, worker.Slots, worker.Metrics = fmt.Sprintf("%s/%d", host, os.Getpid()), orCores(worker.Slots), farm.NewMetrics()
	worker.Log = slog.New(slog.NewJSONHandler(f.console.out, &slog.HandlerOptions{Level: level})).With("worker", worker.Name)
	if metrics != "" {
		address, stop, err := worker.Metrics.Serve(metrics)
		if err != nil {
			return err
		}
		defer stop()
		worker.Log.Info("serving metrics", "address", address)
	}
	queue, err := f.connect(ctx)
	if err != nil {
		return err
	}
	defer queue.Close()
	return worker.Work(ctx, queue)
}

func (f *farmCommand) showStatus() *cobra.Command {
	command := &cobra.Command{Use: "status", Short: "Count the jobs, and list the failures", Args: takes()}
	asJSON := command.Flags().Bool("json", false, "print one line of JSON")
	command.RunE = func(command *cobra.Command, _ []string) error {
		queue, err := f.connect(command.Context())
		if err != nil {
			return err
		}
		defer queue.Close()
		s, err := queue.Status(command.Context())
		if err != nil {
			return err
		}
		if *asJSON {
			return errors.WithStack(json.NewEncoder(f.stdout).Encode(s))
		}
		var b strings.Builder
		fmt.Fprintf(&b, "waiting %d\nrunning %d\ndone    %d\nfailed  %d\n", s.Waiting, s.Running, s.Done, s.Failed)
		for _, failure := range s.Failures {
			fmt.Fprintf(&b, "  %s\n", report.Printable(failure.Error))
		}
		_, err = fmt.Fprint(f.stdout, b.String())
		return errors.WithStack(err)
	}
	return command
}
