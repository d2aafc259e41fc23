package flags

import (
	"fmt"
	"strings"

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/source"
)

// IsRepeatable reports whether each value of a flag counts, as its help says.
func IsRepeatable(flag *pflag.Flag) bool { return strings.Contains(flag.Usage, "(repeatable)") }

// CheckRepeats goes through arguments that a set has accepted, and tells of each value that a later one has replaced.
// For a source of time that is an error, since either may be the one that is meant.
func CheckRepeats(set *pflag.FlagSet, args []string, warn func(message string)) error {
	type given struct {
		value   string
		isAlone bool // no other value can go with it
	}
	earlier := map[string]given{} // by the flag's name, and the key of a KEY=VALUE
	var refusal error
	err := set.ParseAll(args, func(flag *pflag.Flag, value string) error {
		name := "--" + flag.Name
		now := given{value, !IsRepeatable(flag) || (flag.NoOptDefVal != "" && (value == "true" || value == "false"))}
		if key, _, isPair := strings.Cut(value, "="); isPair && strings.Contains(flag.Usage, "KEY=VALUE") {
			name += " " + key
			now.isAlone = true
		}
		before, isRepeat := earlier[name]
		earlier[name] = now
		switch {
		case !isRepeat || before.value == value || (!before.isAlone && !now.isAlone):
		case source.ByFlag(flag.Name) != nil:
			refusal = fault.Usage(errors.Errorf("%s is given twice, with different values; give one", name))
		default: // a value may be a secret
			warn(fmt.Sprintf("%s is given twice, with different values; only the last counts", name))
		}
		return nil
	})
	if err != nil {
		return fault.Usage(errors.WithStack(err))
	}
	return refusal
}
