package ffmpeg

import (
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/pkg/errors"
)

// CommandLine is FFmpeg's arguments, as the program itself divides them. Its files may be changed.
type CommandLine struct {
	Inputs, Outputs    []*File
	HasStatistics      bool // the program has -stats_enc_pre
	HasLoopbackDecoder bool

	groups []*File // all, in order; the last has only the options that no file follows
}

// File is an input or an output, and the options before it.
type File struct {
	Options []Option
	Name    string

	before  []string // what stands between the options and the name: -i, or --
	isNamed bool
}

// Option is an option with its value, if it has one.
type Option struct {
	Name      string // without the dash, or the "no" of a switch that is turned off
	Specifier string
	Words     []string
	IsGeneric bool // it is an AVOption of a library, and not the program's own
}

// Value returns the option's last word.
func (o *Option) Value() string { return o.Words[len(o.Words)-1] }

// Args returns the command line as it now is.
func (c *CommandLine) Args() (args []string) {
	for _, f := range c.groups {
		for _, o := range f.Options {
			args = append(args, o.Words...)
		}
		args = append(args, f.before...)
		if f.isNamed {
			args = append(args, f.Name)
		}
	}
	return args
}

// All returns every option of the command that has one of some names.
func (c *CommandLine) All(names ...string) (found []Option) {
	for _, f := range c.groups {
		found = append(found, f.All(names...)...)
	}
	return found
}

// IsVerbose reports whether the program will print more than its warnings.
func (c *CommandLine) IsVerbose() bool {
	levels := c.All("v", "loglevel")
	if len(levels) == 0 {
		return true
	}
	flags := strings.Split(levels[len(levels)-1].Value(), "+")
	level := flags[len(flags)-1]
	if number, err := strconv.Atoi(level); err == nil {
		return number >= infoLevel
	}
	return !slices.Contains([]string{"quiet", "panic", "fatal", "error", "warning"}, level)
}

// All returns the file's options that have one of some names.
func (f *File) All(names ...string) []Option {
	return slices.DeleteFunc(slices.Clone(f.Options), func(o Option) bool { return !slices.Contains(names, o.Name) })
}

// Has reports whether the file has an option with one of some names.
func (f *File) Has(names ...string) bool { return len(f.All(names...)) > 0 }

// Value returns that of the last option with one of some names, or "".
func (f *File) Value(names ...string) string {
	if all := f.All(names...); len(all) > 0 {
		return all[len(all)-1].Value()
	}
	return ""
}

// IsOn reports whether the file has an option whose value is neither zero nor false.
func (f *File) IsOn(name string) bool {
	return !slices.Contains([]string{"", "0", "false"}, f.Value(name))
}

// Add puts an option after the others.
func (f *File) Add(name, value string) {
	f.Options = append(f.Options, Option{Name: name, Words: []string{"-" + name, value}})
}

// Remove takes out the options that have some names.
func (f *File) Remove(names ...string) {
	f.Options = slices.DeleteFunc(f.Options, func(o Option) bool { return slices.Contains(names, o.Name) })
}

// Generic returns the values of those AVOptions that a list names. The list is asked for only if the file has any.
func (f *File) Generic(list func() []string) map[string]string {
	values := map[string]string{}
	for _, o := range f.Options {
		if o.IsGeneric && slices.Contains(list(), o.Name) {
			values[o.Name] = o.Value()
		}
	}
	return values
}

// TakeGeneric is Generic, and removes them.
func (f *File) TakeGeneric(list func() []string) map[string]string {
	values := f.Generic(list)
	for name := range values {
		f.Remove(name)
	}
	return values
}

// hidingTime has the options of an input after which a PTS does not tell which frame it is, and their harmless values.
var hidingTime = map[string][]string{
	"isync":                       {"-1"},                     // the PTS depend on another input
	"use_wallclock_as_timestamps": {"0", "false"},             // they differ at each reading
	"discard":                     {"none", "default", "all"}, // the demuxer of MP4 gives frames those of others
}

// HidesTime returns the name of such an option that an input has, or "".
func (f *File) HidesTime() string {
	for _, o := range f.Options {
		if harmless, hides := hidingTime[o.Name]; hides && !slices.Contains(harmless, o.Value()) {
			return o.Name
		}
	}
	return ""
}

// ParseDuration reads one in FFmpeg's syntax: [-][HH:]MM:SS[.m...], or a number with s, ms, us or no unit. Nothing is
// zero.
func ParseDuration(text string) (time.Duration, error) {
	if text == "" {
		return 0, nil
	}
	units := []string{"h", "m", "s"}
	if parts := strings.Split(text, ":"); !strings.HasSuffix(text, "s") && len(parts) <= len(units) {
		text = ""
		for i, part := range parts {
			text += part + units[len(units)-len(parts)+i]
		}
	}
	duration, err := time.ParseDuration(text)
	return duration, errors.WithStack(err)
}
