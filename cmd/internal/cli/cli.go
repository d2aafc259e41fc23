// Package cli is the mispstamp command.
package cli

import (
	"fmt"
	"io"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/version"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// app is one run of the command.
type app struct {
	args    []string
	stdout  io.Writer
	console *console
	debug   bool
	status  fault.Status // the worst so far, of the failures that a command has reported itself
	started bool         // the arguments were accepted, so that an error is no longer one of usage unless it says so
}

// Run runs the command and returns its exit status.
func Run(args []string, stdout, stderr io.Writer) int {
	ctx, stop := untilSignal()
	defer stop()
	a := &app{args: args, stdout: stdout, console: newConsole(stderr)}
	root := a.root()
	root.SetArgs(args)
	root.SetOut(stdout)
	root.SetErr(stderr)
	command, err := root.ExecuteContextC(ctx)
	a.console.endProgress()
	if err == nil {
		return int(a.status)
	}
	if !a.started {
		err = fault.Usage(fault.Hint(pointToOwner(command, err), fmt.Sprintf("see '%s --help'", command.CommandPath())))
	}
	a.printError(pointToBatch(command, err))
	return int(fault.StatusOf(err))
}

func (a *app) printError(err error) {
	a.console.print(err.Error())
	if stack := fault.Stack(err); a.debug && stack != "" {
		fmt.Fprintln(a.console.out, strings.TrimSpace(stack))
	}
}

// begin follows the parsing of a command's arguments.
func (a *app) begin(command *cobra.Command) error {
	a.started = true
	libav.ShowLog(a.debug)
	found, own, err := command.Root().Find(a.args)
	if err != nil || found != command || command.DisableFlagParsing { // as when a shell asks for completions
		return nil //nolint:nilerr // there are no flags to check
	}
	return flags.CheckRepeats(command.Flags(), own, a.console.warn)
}

func (a *app) root() *cobra.Command {
	root := &cobra.Command{
		Use:   "mispstamp",
		Short: "Write, read, check and remove MISB ST 0604 time stamps, without re-encoding",
		Long: `mispstamp writes, reads, checks and removes MISB ST 0604 time stamps in MPEG-2,
H.264 and H.265 video, in any container that FFmpeg reads, without re-encoding.

Exit status: 0 done, 1 verification failed, 2 wrong usage, 3 could not process.`,
		Example: `  mispstamp insert in.mp4 out.mp4 --start 2022-07-12T09:05:03Z
  mispstamp extract out.mp4`,
		SilenceUsage: true, SilenceErrors: true, DisableAutoGenTag: true,
		PersistentPreRunE: func(command *cobra.Command, _ []string) error { return a.begin(command) },
	}
	root.SetUsageTemplate(strings.Replace(root.UsageTemplate(), "Flags:\n{{.LocalFlags.FlagUsages",
		"{{groupedFlags .LocalFlags", 1))
	showsVersion := root.Flags().Bool("version", false, "show the versions of mispstamp and of the FFmpeg in it")
	needsCommand := group(root).Args
	root.Args = func(command *cobra.Command, args []string) error {
		if *showsVersion && len(args) == 0 {
			return nil
		}
		return needsCommand(command, args)
	}
	root.RunE = a.version().RunE
	root.PersistentFlags().BoolVarP(&a.console.quiet, "quiet", "q", false, "print only warnings and errors on stderr")
	root.PersistentFlags().BoolVar(&a.debug, "debug", false, "show FFmpeg's log, and where an error came from")
	root.AddCommand(a.insert(), a.run(), a.strip(), a.repair(), a.probe(), a.extract(), a.verify(), a.batch(),
		a.farm(), a.convert(), a.version())
	for _, command := range root.Commands() {
		command.Flags().SortFlags = false
	}
	return root
}

// Commands returns the tree of commands, for describing them and not for running them.
func Commands() *cobra.Command {
	return (&app{stdout: io.Discard, console: newConsole(io.Discard)}).root()
}

func (a *app) version() *cobra.Command {
	return &cobra.Command{
		Use:   "version",
		Short: "Show the versions of mispstamp and of the FFmpeg in it",
		Args:  takes(),
		RunE: func(*cobra.Command, []string) error {
			_, err := fmt.Fprintf(a.stdout, "mispstamp %s\nFFmpeg %s\n", version.String(), shim.Version())
			return errors.WithStack(err)
		},
	}
}
