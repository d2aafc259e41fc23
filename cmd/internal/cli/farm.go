package cli

import (
	"cmp"
	"context"
	"os"

	"github.com/mispstamp/mispstamp/cmd/internal/farm"
	"github.com/spf13/cobra"
)

type farmCommand struct {
	*app
	server farm.Server
	create bool
	root   string // that a submission's names are relative to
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
	set.StringVar(&f.server.URL, "server", "",
		"`URL` of the NATS server, or several with commas (default $NATS_URL, or this machine)")
	set.StringVar(&f.server.Queue, "queue", farm.DefaultQueue, "`NAME` of the queue")
	set.StringVar(&f.server.Credentials, "creds", "", "NATS credentials `FILE`")
	set.StringVar(&f.server.NKey, "nkey", "", "NATS seed `FILE`")
	set.StringVar(&f.server.CA, "tls-ca", "", "trust the certificates in `FILE`")
	set.StringVar(&f.server.Cert, "tls-cert", "", "client certificate `FILE`")
	set.StringVar(&f.server.Key, "tls-key", "", "client key `FILE`")
	set.IntVar(&f.server.Replicas, "replicas", 1, "keep a new queue on `N` servers of a cluster")
	command.AddCommand(f.submit(), f.work(), f.showStatus(), f.listJobs(), f.listWorkers(),
		f.cancel(), f.retry(), f.purge())
	return command
}

// mayCreate makes a command one that makes its queue.
func (f *farmCommand) mayCreate(command *cobra.Command) {
	command.PersistentFlags().
		BoolVar(&f.create, "create", false, "make the queue even if its name is nearly that of another")
}

// with runs do on the queue.
func (f *farmCommand) with(
	ctx context.Context, creation farm.Creation, watcher farm.Watcher, do func(*farm.Queue) error,
) error {
	if f.create {
		creation = farm.Always
	}
	f.server.URL = cmp.Or(f.server.URL, os.Getenv("NATS_URL"), "nats://127.0.0.1:4222")
	queue, err := farm.Connect(ctx, f.server, creation, watcher)
	if err != nil {
		return err
	}
	defer queue.Close()
	return do(queue)
}

// Connected implements [farm.Watcher].
func (f *farmCommand) Connected(isUp bool) {
	if isUp {
		f.console.inform("the server is back")
	} else {
		f.console.warn("the connection to the server is lost; waiting for it")
	}
}

// Made implements [farm.Watcher].
func (f *farmCommand) Made(queue string) {
	f.console.warn("there was no queue " + queue + ", so it is made; no worker has it yet")
}
