package cli

import (
	"fmt"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
	"github.com/spf13/cobra"
)

func (a *app) convert() *cobra.Command {
	var options media.Options
	command := &cobra.Command{
		Use:   "convert TIME",
		Short: "Show one instant as UTC, MISP, POSIX, GPS and TAI",
		Long: `Show one instant on every scale. TIME is a date with a zone, now, or a count with
its unit, which is read on --scale. A dash stands for a value out of range.`,
		Example: `  mispstamp convert 2016-12-31T23:59:60Z
  mispstamp convert 1657616732000618us
  mispstamp convert 1657616703000700us --scale posix`,
		Args: takes("TIME"),
		RunE: func(_ *cobra.Command, args []string) error {
			warnings := warn.Texts(a.console.warn)
			converter, err := source.Converter(options.Scale, flags.Storage(&options), options.LeapSeconds, warnings)
			if err != nil {
				return err
			}
			given := stamp.Time(stamp.FromTime(time.Now()))
			if !strings.EqualFold(args[0], "now") {
				if given, err = stamp.ParseTime(args[0]); err != nil {
					return fault.Usage(err)
				}
			}
			instant, err := converter.Resolve(given)
			if err != nil {
				return fault.Usage(err)
			}
			_, isStamp := given.(stamp.Stamp)
			_, err = fmt.Fprint(a.stdout, conversions(converter, instant, isStamp))
			return errors.WithStack(err)
		},
	}
	flags.Time(command.Flags(), &options)
	return command
}

// conversions lists an instant on every scale. One that was given as a stamp rounds to microseconds (ST 0603.5, 7.3),
// and one that was given as a time is sampled, which truncates (7.1).
func conversions(converter stamp.Converter, t stamp.Instant, isStamp bool) string {
	var b strings.Builder
	line := func(name string, count uint64, err error) {
		if err != nil {
			fmt.Fprintf(&b, "%-9s -\n", name)
		} else {
			fmt.Fprintf(&b, "%-9s %d\n", name, count)
		}
	}
	count := func(scale stamp.Scale, unit stamp.Unit) {
		converter.Scale = scale
		s, err := converter.Sample(t, unit)
		if nano, errNano := converter.Sample(t, stamp.Nano); isStamp && errNano == nil {
			s, err = nano.In(unit)
		}
		line(scale.String()+"-"+unit.String(), s.Count, err)
	}
	fmt.Fprintf(&b, "%-9s %s\n", "utc", converter.UTC(t))
	count(stamp.MISP, stamp.Micro)
	count(stamp.MISP, stamp.Nano)
	count(stamp.MISP8, stamp.Micro)
	count(stamp.POSIX, stamp.Micro)
	gps, err := t.GPS()
	line("gps-ns", gps, err)
	tai, err := t.TAI()
	line("tai-ns", tai, err)
	return b.String()
}
