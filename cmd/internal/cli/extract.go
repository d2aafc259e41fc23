package cli

import (
	"cmp"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/media"
	"github.com/spf13/cobra"
)

func (a *app) extract() *cobra.Command {
	var options media.Options
	var format report.Format
	command := &cobra.Command{
		Use:   "extract IN",
		Short: "List every frame with its time stamp",
		Long:  "List the frames of IN in display order, one row each, also those that have no stamp.",
		Example: `  mispstamp extract clip.ts
  mispstamp extract clip.mp4 --format csv --scale posix > times.csv`,
		SuggestFor: []string{"list", "dump", "export"},
		Args: func(command *cobra.Command, args []string) error {
			return fault.Hint(takes("IN")(command, args), "for a file, write: mispstamp extract IN --format csv > FILE")
		},
		RunE: func(command *cobra.Command, args []string) error {
			a.console.attach(&options)
			if isTerminal(a.stdout) {
				options.Progress = nil // the rows are the progress
			}
			rows := report.NewRows(a.stdout, format, !storage.IsFile(args[0]))
			hasTime := false
			err := media.Extract(command.Context(), args[0], options, func(row media.Row) error {
				hasTime = hasTime || row.HasStamp || row.HasTAI
				return rows.Write(row)
			})
			errFlush := rows.Flush() // the rows before a failure are shown too
			err = cmp.Or(err, errFlush)
			if err == nil && !hasTime {
				a.console.warn(storage.Label(args[0], "standard input") +
					": no frame has a time stamp; 'mispstamp probe' shows what other times it has")
			}
			return err
		},
	}
	flags.Text(command.Flags(), &format, "format", "`FORM` of the rows: table, csv or jsonl")
	flags.Read(command.Flags(), &options)
	return command
}
