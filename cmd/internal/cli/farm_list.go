package cli

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/mispstamp/mispstamp/cmd/internal/farm"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
)

// looking returns a command that only reads a queue, and prints JSON or else text.
func (f *farmCommand) looking(
	command *cobra.Command, usage string, show func(ctx context.Context, queue *farm.Queue, asJSON bool) error,
) *cobra.Command {
	asJSON := command.Flags().Bool("json", false, usage)
	command.RunE = func(command *cobra.Command, _ []string) error {
		return f.with(command.Context(), farm.Never, f, func(queue *farm.Queue) error {
			return show(command.Context(), queue, *asJSON)
		})
	}
	return command
}

func (f *farmCommand) showStatus() *cobra.Command {
	command := &cobra.Command{Use: "status", Short: "Count the jobs, and list the failures", Args: takes()}
	return f.looking(command, "print one line of JSON",
		func(ctx context.Context, queue *farm.Queue, asJSON bool) error {
			s, err := queue.Status(ctx)
			if err != nil {
				return err
			} else if asJSON {
				return errors.WithStack(json.NewEncoder(f.stdout).Encode(s))
			}
			var b strings.Builder
			fmt.Fprintf(&b, "waiting %d\nrunning %d\ndone    %d\nfailed  %d\n", s.Waiting, s.Running, s.Done, s.Failed)
			for _, failure := range s.Failures {
				fmt.Fprintf(&b, "  %s\n", report.Printable(failure.Error))
			}
			if s.Cancelled > 0 {
				fmt.Fprintf(&b, "cancelled %d\n", s.Cancelled)
			}
			_, err = fmt.Fprint(f.stdout, b.String())
			return errors.WithStack(err)
		})
}

func (f *farmCommand) listJobs() *cobra.Command {
	command := &cobra.Command{
		Use: "list [JOB...]", Short: "List the jobs, one for each output",
		Long:    "List the jobs that have ended, and then those in the queue.\n\n" + jobHelp,
		Example: "  mispstamp farm list --state failed\n  mispstamp farm list out/monday --json",
	}
	var choice choice
	choice.addState(command)
	return f.looking(command, "print a line of JSON for each",
		func(ctx context.Context, queue *farm.Queue, asJSON bool) error {
			rows, err := choice.among(ctx, queue, command.Flags().Args())
			if err != nil {
				return err
			}
			return printRows(f.stdout, rows, asJSON, "ID STATE OP IN OUT WORKER ERROR", func(r *farm.Row) []string {
				return []string{
					farm.ShortID(r.ID), string(r.Status), string(r.Operation), r.In, r.Out, r.Worker, r.Error,
				}
			})
		})
}

func (f *farmCommand) listWorkers() *cobra.Command {
	command := &cobra.Command{Use: "workers", Short: "List the workers, and whether they are healthy", Args: takes()}
	return f.looking(command, "print a line of JSON for each",
		func(ctx context.Context, queue *farm.Queue, asJSON bool) error {
			workers, err := queue.Workers(ctx)
			if err != nil {
				return err
			} else if len(workers) == 0 {
				f.console.inform("no worker is running")
			}
			return printRows(f.stdout, workers, asJSON, "NAME RELEASE ROOT JOBS DONE FAILED HEALTH",
				func(p farm.Presence) []string {
					return []string{
						p.Name,
						p.Release,
						p.Root,
						fmt.Sprintf("%d/%d", len(p.Jobs), p.Slots),
						fmt.Sprint(p.Done),
						fmt.Sprint(p.Failed),
						cmp.Or(p.Problem, "ok"),
					}
				})
		})
}

// printRows prints JSON Lines, or a table.
func printRows[T *farm.Row | farm.Presence](
	out io.Writer, rows []T, asJSON bool, header string, cells func(T) []string,
) error {
	var b bytes.Buffer
	lines := json.NewEncoder(&b)
	table := tabwriter.NewWriter(&b, 0, 0, 2, ' ', 0)
	lines.SetEscapeHTML(false)
	for i, row := range rows {
		if asJSON {
			_ = lines.Encode(row) // these types have nothing that cannot be encoded
			continue
		} else if i == 0 {
			fmt.Fprintln(table, strings.ReplaceAll(header, " ", "\t"))
		}
		texts := cells(row)
		for i, text := range texts {
			texts[i] = cmp.Or(strings.ReplaceAll(report.Printable(text), "\t", " "), "-")
		}
		fmt.Fprintln(table, strings.Join(texts, "\t"))
	}
	_ = table.Flush() // it writes to memory
	_, err := b.WriteTo(out)
	return errors.WithStack(err)
}
