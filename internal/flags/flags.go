// Package flags binds the command's flags to [media.Options].
package flags

import (
	"encoding"
	"strings"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
	"github.com/spf13/pflag"
)

// Time adds the flags that say what a count means.
func Time(set *pflag.FlagSet, o *media.Options) {
	Text(set, &o.Scale, "scale", "`SCALE` of the counts: misp, misp8 or posix")
	set.StringVar(&o.LeapSeconds, "leap-seconds", "", "a leap-seconds.list `FILE` that is newer than the built-in table")
}

// Read adds the flags of a command that only reads.
func Read(set *pflag.FlagSet, o *media.Options) {
	set.StringVarP(&o.InputFormat, "in-format", "f", "", "FFmpeg's name for the input's `FORMAT`, if its content does not tell")
	reading(set, o)
	Time(set, o)
}

func reading(set *pflag.FlagSet, o *media.Options) {
	set.IntSliceVar(&o.Streams, "stream", nil, "work only on video stream `N`, as ffprobe numbers it (repeatable)")
	set.Var(rate{&o.Rate}, "rate", "space frames by this `RATE`, such as 30000/1001, and not by the container's time")
	set.Var(pairs{&o.InputOptions}, "in-option", "pass `KEY=VALUE` to FFmpeg's demuxer or protocol (repeatable)")
	Text(set, &o.Engine, "engine", "`ENGINE`: auto edits TS and MP4 in place, libav always remuxes")
	set.DurationVar(&o.Timeout, "timeout", 0, "end a pipe or URL that is silent for this `DURATION`, such as 5s")
}

// Strip adds the flags of the strip command.
func Strip(set *pflag.FlagSet, o *media.Options) { writing(set, o) }

func writing(set *pflag.FlagSet, o *media.Options) {
	set.BoolVarP(&o.Overwrite, "overwrite", "y", false, "replace an existing output, which may be the input")
	set.StringVarP(&o.OutputFormat, "out-format", "f", "", "FFmpeg's name for the output's `FORMAT`, if its name does not tell")
	set.BoolVar(&o.DropUnsupported, "drop-unsupported", false, "drop what the output cannot carry, with a warning, instead of refusing")
	set.Var(pairs{&o.OutputOptions}, "out-option", "pass `KEY=VALUE` to FFmpeg's muxer or protocol (repeatable)")
	set.StringVar(&o.InputFormat, "in-format", "", "FFmpeg's name for the input's `FORMAT`, if its content does not tell")
	reading(set, o)
}

// Insert adds the flags of the insert command.
func Insert(set *pflag.FlagSet, o *media.Options) {
	set.StringVar(&o.Source.Start, "start", "", "`TIME` of the first frame shown")
	Time(set, o)
	set.BoolVar(&o.Nano, "nano", false, "write nanosecond stamps (H.265 only)")
	set.BoolVar(&o.Locked, "locked", false, "mark the clock as locked to a time reference")
	Text(set, &o.Existing, "existing", "`CHOICE` for stamps that are there: fail, keep (fill gaps) or replace")
	writing(set, o)
}

// TextValue is a value that has a name for each of its states.
type TextValue interface {
	encoding.TextMarshaler
	encoding.TextUnmarshaler
}

// Text adds a flag whose default is the value as it is.
func Text(set *pflag.FlagSet, value TextValue, name, usage string) {
	set.TextVar(value, name, value, usage)
}

type rate struct{ value *stamp.Rational }

func (r rate) Type() string { return "rate" }

func (r rate) String() string {
	if !r.value.IsKnown() {
		return ""
	}
	return r.value.String()
}

func (r rate) Set(text string) (err error) {
	*r.value, err = stamp.ParseRate(text)
	return err
}

// pairs gathers KEY=VALUE arguments. A value may hold any character, commas too.
type pairs struct{ value *map[string]string }

func (p pairs) Type() string   { return "pair" }
func (p pairs) String() string { return "" }

func (p pairs) Set(text string) error {
	key, value, found := strings.Cut(text, "=")
	if !found || key == "" {
		return errors.New("it must be KEY=VALUE")
	}
	if *p.value == nil {
		*p.value = map[string]string{}
	}
	(*p.value)[key] = value
	return nil
}
