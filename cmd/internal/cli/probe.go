package cli

import (
	"slices"

	"github.com/pkg/errors"
	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/media"
)

func (a *app) probe() *cobra.Command {
	var options media.Options
	var asJSON bool
	command := &cobra.Command{
		Use:   "probe IN...",
		Short: "Show every record of time that an input has, and how to stamp it",
		Long: `Read the start of files, folders, pipes and URLs, and show what each record of
time says of the first frame: stamps, KLV, TAI, time code, the camera's records,
the creation time and the name. The last line is the insert command to run.`,
		Example: `  mispstamp probe GX010042.MP4
  mispstamp probe DCIM/ --json`,
		Args: takesInputs,
		RunE: func(command *cobra.Command, args []string) error {
			inputs, err := a.expand(command.Context(), flags.Storage(&options), args)
			if err != nil {
				return err
			}
			a.console.attach(&options)
			for _, in := range inputs {
				p := report.Probe{File: fault.MaskName(in)}
				p.Inventory, p.Err = media.Probe(command.Context(), in, options)
				if errors.Is(p.Err, media.ErrUsage) || (p.Err != nil && command.Context().Err() != nil) {
					return p.Err
				} else if p.Err != nil {
					a.printError(p.Err)
					a.status = fault.Failed
				}
				command.Flags().Visit(func(f *pflag.Flag) { p.Given = append(p.Given, repeated(f, &options)...) })
				if pattern := options.Source.NamePattern; pattern != "" && slices.Contains(p.Flags, "name") {
					p.Given = append(p.Given, "--name-pattern", pattern)
				}
				if err := p.Write(a.stdout, asJSON); err != nil {
					return err
				}
			}
			return nil
		},
	}
	command.Flags().BoolVar(&asJSON, "json", false, "print one line of JSON for each input")
	flags.Probe(command.Flags(), &options)
	return command
}

// repeated returns a flag that probe was given, if insert needs it too to find the same time.
func repeated(f *pflag.Flag, o *media.Options) []string {
	switch f.Name {
	case "zone":
		return []string{"--zone", o.Zone.String()}
	case "rate":
		return []string{"--rate", o.Rate.String()}
	case "no-sign-request":
		return []string{"--no-sign-request=" + f.Value.String()}
	case "request-payer":
		return []string{"--request-payer", "requester"}
	case "scale", "klv-checksum", "init", "in-format", "leap-seconds", "media-ca", "date-order":
		return []string{"--" + f.Name, f.Value.String()}
	}
	return nil
}
