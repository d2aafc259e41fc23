package cli

import (
	"context"
	"slices"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/cmd/internal/job"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// This file checks a command line, and answers a wrong one with the way to the right one.

// group makes a command one that needs a subcommand.
func group(command *cobra.Command) *cobra.Command {
	command.Args = func(c *cobra.Command, args []string) error {
		if len(args) == 0 {
			return errors.New("a command is needed")
		}
		c.SuggestionsMinimumDistance = 2
		if similar := c.SuggestionsFor(args[0]); len(similar) > 0 {
			return errors.Errorf("there is no command %q, but there is %q", args[0], similar[0])
		}
		return errors.Errorf("there is no command %q", args[0])
	}
	command.Run = func(*cobra.Command, []string) {} // without it cobra prints help, and exits with 0
	return command
}

// takes checks the number of arguments, and names them if it is wrong.
func takes(names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		switch {
		case len(args) == len(names):
			return nil
		case len(names) == 0:
			return errors.Errorf("%s takes no arguments", command.Name())
		}
		return errors.Errorf("%s takes %s, and was given %s", command.Name(), strings.Join(names, " and "),
			report.Count(int64(len(args)), "argument"))
	}
}

func takesInputs(command *cobra.Command, args []string) error {
	if len(args) == 0 {
		return errors.Errorf("%s takes one or more inputs", command.Name())
	}
	return nil
}

// takesAfterSwitches is takes for a command with flags whose value is optional, and so is taken for an argument.
func takesAfterSwitches(names ...string) cobra.PositionalArgs {
	return func(command *cobra.Command, args []string) error {
		err := takes(names...)(command, args)
		if len(args) == len(names)+1 &&
			slices.ContainsFunc([]string{"from-klv", "from-camera", "tai"}, command.Flags().Changed) {
			return fault.Hint(err, "--from-klv, --from-camera and --tai take a value only after =")
		}
		return err
	}
}

// pointToOwner names a command that has a flag which this one lacks: if it can, one for single files.
func pointToOwner(command *cobra.Command, err error) error {
	if unknown := new(pflag.NotExistError); errors.As(err, &unknown) {
		others := slices.Clone(command.Root().Commands())
		slices.SortStableFunc(others, func(a, b *cobra.Command) int { return len(a.Commands()) - len(b.Commands()) })
		for _, other := range others {
			if other.LocalFlags().Lookup(unknown.GetSpecifiedName()) != nil {
				return fault.Hint(err, "it is a flag of '"+other.CommandPath()+"'")
			}
		}
	}
	return err
}

// pointToBatch tells whoever gives a folder to a command for one file how to run that on all in it.
func pointToBatch(command *cobra.Command, err error) error {
	args := command.Flags().Args()
	if command.Parent() != command.Root() || job.Operation(command.Name()).Check() != nil ||
		command.Name() == string(job.Verify) || len(args) == 0 {
		return err
	}
	// No server is asked for the sake of advice: it may be what has just failed.
	isFolder := strings.HasSuffix(args[0], "/") && !storage.IsURL(args[0])
	if storage.IsLocal(args[0]) {
		isFolder, _ = storage.IsFolder(context.Background(), storage.Config{}, args[0]) // only a server fails
	}
	if !isFolder {
		return err
	}
	return fault.Hint(fault.InFile(args[0], errors.WithStack(fault.ErrFolder)),
		"for all the media in it, run: mispstamp batch "+command.Name()+" IN_DIR OUT_DIR")
}
