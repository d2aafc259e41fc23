package flags

import (
	"encoding"
	"strconv"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/pkg/errors"
	"github.com/spf13/pflag"
)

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

// streams gathers the numbers of streams, one at a time or with commas between them.
type streams struct{ value *[]int }

func (s streams) Type() string   { return "number" }
func (s streams) String() string { return "" }

func (s streams) Set(text string) error {
	for word := range strings.SplitSeq(text, ",") {
		index, err := strconv.ParseUint(strings.TrimSpace(word), 10, 31)
		if err != nil {
			return errors.New("it is not a stream's number, counted from 0")
		}
		*s.value = append(*s.value, int(index))
	}
	return nil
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

// seconds is a duration that may also be written as FFmpeg's users do: "1.5" or "00:01:30.5".
type seconds struct{ value *time.Duration }

func (s seconds) Type() string { return "duration" }

func (s seconds) String() string {
	if *s.value == 0 {
		return ""
	}
	return s.value.String()
}

func (s seconds) Set(text string) (err error) {
	if parts := strings.Split(text, ":"); len(parts) <= 3 && strings.Trim(text, "-.:0123456789") == "" {
		text = ""
		for i, part := range parts {
			text += part + []string{"h", "m", "s"}[3-len(parts)+i]
		}
	}
	if *s.value, err = time.ParseDuration(text); err != nil {
		return errors.New("it is not a duration like 1.5, 250ms or 00:01:30")
	}
	return nil
}
