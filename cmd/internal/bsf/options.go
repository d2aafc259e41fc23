package bsf

import (
	"cmp"
	"maps"
	"regexp"
	"slices"
	"strings"

	"github.com/mispstamp/mispstamp/cmd/internal/flags"
	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/media"
	"github.com/pkg/errors"
	"github.com/spf13/pflag"
)

// mode is what a filter does.
type mode string

const (
	insert  mode = "insert"
	strip   mode = "strip"
	repair  mode = "repair"
	extract mode = "extract"
)

type settings struct {
	media.Options
	mode   mode
	file   string
	format report.Format

	hasExisting bool // the user has made that choice
}

// parse reads the options as the command of the same name reads its flags, so that they mean the same.
func parse(options map[string]string) (*settings, error) {
	s := &settings{
		mode:        mode(cmp.Or(options["mode"], string(insert))),
		format:      report.CSV,
		hasExisting: options["existing"] != "",
	}
	set := pflag.NewFlagSet("", pflag.ContinueOnError)
	switch s.mode {
	case insert:
		flags.Insert(set, &s.Options)
	case strip:
		flags.Strip(set, &s.Options)
	case repair:
		flags.Repair(set, &s.Options)
	case extract:
		flags.Read(set, &s.Options)
		flags.Text(set, &s.format, "format", "")
		set.StringVar(&s.file, "file", "", "")
		if strings.HasSuffix(strings.ToLower(options["file"]), ".jsonl") {
			s.format = report.JSONLines
		}
	default:
		return nil, errors.Errorf("mode=%s is not one of insert, strip, repair and extract", s.mode)
	}
	for _, name := range slices.Sorted(maps.Keys(options)) {
		flag := set.Lookup(strings.ReplaceAll(name, "_", "-"))
		switch {
		case name == "mode":
		case flag == nil:
			return nil, errors.Errorf("%s does not go with mode=%s", name, s.mode)
		default:
			if err := flag.Value.Set(options[name]); err != nil {
				return nil, errors.WithMessage(err, name)
			}
		}
	}
	if s.mode == extract && s.file == "" {
		return nil, errors.New("mode=extract needs file=, for the rows")
	}
	return s, nil
}

var flagPattern = regexp.MustCompile(`(^| )--[a-z-]+( (keep|replace|now|time|pictures|ignore)\b)?`)

// asOptions respells the command's flags in a message as the filter's options.
func asOptions(message string) string {
	message = strings.Replace(message, ", --from-list and --from-tai", " and --from-list", 1)
	return flagPattern.ReplaceAllStringFunc(report.Printable(message), func(flag string) string {
		before, name, _ := strings.Cut(flag, "--")
		return before + strings.NewReplacer("-", "_", " ", "=").Replace(name)
	})
}
