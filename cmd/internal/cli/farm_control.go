package cli

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cmd/internal/batch"
	"github.com/mispstamp/mispstamp/cmd/internal/farm"
	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
)

const jobHelp = `A JOB is an ID or its first six characters or more, or an input or output as
"farm list" shows it, or a folder that has some.`

var allStates = []job.Status{farm.Waiting, farm.Running, job.Done, job.Failed, job.Cancelled}

// choice is the jobs that a command is to deal with.
type choice struct {
	states []job.Status // or any, if there are none
	all    bool
}

func (c *choice) addState(command *cobra.Command) {
	command.Flags().Func("state", "only jobs in this `STATE`: waiting, running, done, failed or cancelled (repeatable)",
		func(text string) error {
			for word := range strings.SplitSeq(text, ",") {
				c.states = append(c.states, job.Status(word))
				if !slices.Contains(allStates, job.Status(word)) {
					return errors.New("it must be waiting, running, done, failed or cancelled")
				}
			}
			return nil
		})
}

// among returns the jobs in the chosen states that the names stand for, or all if there are no names.
func (c *choice) among(ctx context.Context, queue *farm.Queue, names []string) ([]*farm.Row, error) {
	rows, err := queue.List(ctx)
	if err != nil {
		return nil, err
	}
	chosen := map[*farm.Row]bool{}
	for _, name := range names {
		isFound, isMeant := false, meaning(name)
		for _, row := range rows {
			if isMeant(row) {
				isFound = true
				chosen[row] = true
			}
		}
		if !isFound {
			return nil, fault.Usage(errors.Errorf("no job has the ID, input or output %s; see 'mispstamp farm list'",
				fault.MaskName(name)))
		}
	}
	return slices.DeleteFunc(rows, func(row *farm.Row) bool {
		return (len(names) > 0 && !chosen[row]) || (len(c.states) > 0 && !slices.Contains(c.states, row.State()))
	}), nil
}

// shortestID is the least of an ID that is taken for one, so that a short file name is not.
const shortestID = 6

// meaning returns a function that tells the jobs which a name stands for.
func meaning(name string) func(*farm.Row) bool {
	forms := []string{strings.TrimSuffix(fault.MaskName(name), "/"), filepath.Clean(name), batch.Absolute(name)}
	covers := func(path string) bool {
		return slices.ContainsFunc(forms, func(form string) bool { return strings.HasPrefix(path+"/", form+"/") })
	}
	return func(row *farm.Row) bool {
		isID := len(name) >= shortestID && strings.HasPrefix(row.ID, name)
		return name != "" && (isID || covers(row.In) || (row.Out != "" && covers(row.Out)))
	}
}

// changing returns a command that does something to the jobs that are chosen.
func (f *farmCommand) changing(
	command *cobra.Command, c *choice, all string, do func(context.Context, *farm.Queue, []*farm.Row) error,
) *cobra.Command {
	command.Long += "\n\n" + jobHelp
	command.Flags().BoolVar(&c.all, "all", false, all)
	c.addState(command)
	command.RunE = func(command *cobra.Command, names []string) error {
		ctx := command.Context()
		return f.with(ctx, farm.Never, f, func(queue *farm.Queue) error {
			rows, err := c.among(ctx, queue, names)
			if err != nil {
				return err
			}
			return do(ctx, queue, rows)
		})
	}
	return command
}

func (f *farmCommand) cancel() *cobra.Command {
	var c choice
	command := &cobra.Command{
		Use: "cancel JOB...", Short: "End jobs that are waiting or running",
		Long:    "End jobs that are waiting or running. Their outputs stay as they were.",
		Example: "  mispstamp farm cancel out/monday\n  mispstamp farm cancel --all",
		Args: func(_ *cobra.Command, names []string) error {
			if len(names) == 0 && len(c.states) == 0 && !c.all {
				return errors.New("name the jobs to cancel, or give --state or --all")
			}
			return nil
		},
	}
	return f.changing(command, &c, "every job that has not ended",
		func(ctx context.Context, queue *farm.Queue, rows []*farm.Row) error {
			open := slices.DeleteFunc(slices.Clone(rows), (*farm.Row).HasEnded)
			if err := queue.Cancel(ctx, open); err != nil {
				return err
			}
			cancelled := slices.DeleteFunc(open, func(row *farm.Row) bool { return row.Status != job.Cancelled })
			text := "cancelled " + report.Count(int64(len(cancelled)), "job")
			if late := len(rows) - len(cancelled); late > 0 {
				text += fmt.Sprintf("; %d had ended already", late)
			}
			f.console.inform(text)
			return nil
		})
}

func (f *farmCommand) retry() *cobra.Command {
	var c choice
	command := &cobra.Command{
		Use: "retry [JOB...]", Short: "Queue failed jobs again",
		Long: "Queue the jobs that have failed again, with the options that they had. Those\n" +
			"that were cancelled are taken too if they are named.",
		Example: "  mispstamp farm retry --wait",
	}
	wait := command.Flags().Bool("wait", false, waitHelp)
	return f.changing(command, &c, "those that were cancelled too",
		func(ctx context.Context, queue *farm.Queue, rows []*farm.Row) error {
			plan := &batch.Plan{}
			takesCancelled := c.all || len(c.states) > 0 || command.Flags().NArg() > 0
			for _, row := range rows {
				if row.Status == job.Failed || (row.Status == job.Cancelled && takesCancelled) {
					j, err := row.Job()
					if err != nil {
						j = job.Job{Version: job.Version, Operation: row.Operation, In: row.In, Out: row.Out}
					}
					plan.Entries = append(plan.Entries, batch.Entry{Job: j, Refusal: err})
				}
			}
			return f.run(ctx, queue, &jobSource{app: f.app}, plan, *wait)
		})
}

func (f *farmCommand) purge() *cobra.Command {
	var c choice
	command := &cobra.Command{
		Use: "purge [JOB...]", Short: "Forget jobs that have ended",
		Long: "Remove the results of jobs that have ended. No media is touched. With --all, or\n" +
			"--state waiting or running, those jobs are cancelled and forgotten too.",
		Example: "  mispstamp farm purge --state done",
	}
	return f.changing(command, &c, "those that have not ended too",
		func(ctx context.Context, queue *farm.Queue, rows []*farm.Row) error {
			open := slices.DeleteFunc(slices.Clone(rows), (*farm.Row).HasEnded)
			if c.all || len(c.states) > 0 {
				if err := queue.Cancel(ctx, open); err != nil {
					return err
				}
			}
			ended := slices.DeleteFunc(slices.Clone(rows), func(row *farm.Row) bool { return !row.HasEnded() })
			if err := queue.Purge(ctx, ended); err != nil {
				return err
			}
			text := "purged " + report.Count(int64(len(ended)), "job")
			if left := len(rows) - len(ended); left > 0 {
				text += fmt.Sprintf("; %d have not ended, and go only with --all", left)
			}
			f.console.inform(text)
			return nil
		})
}
