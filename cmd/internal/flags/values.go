package flags

import (
	"encoding"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
	_ "time/tzdata" // for a system that has no tz database

	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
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

// parser takes the value of a flag.
type parser = func(text string) error

func rate(into *stamp.Rational) parser {
	return func(text string) (err error) {
		*into, err = stamp.ParseRate(text)
		return err
	}
}

// unless takes a switch that is on unless it is turned off.
func unless(off *bool) parser {
	return func(text string) error {
		on, err := strconv.ParseBool(text)
		*off = !on
		if err != nil {
			return errors.New("it is neither true nor false")
		}
		return nil
	}
}

// Duration adds a flag that takes one as the others do.
func Duration(set *pflag.FlagSet, into *time.Duration, name, usage string) {
	set.Func(name, usage, seconds(into))
}

// streams gathers the numbers of streams, one at a time or with commas between them.
func streams(into *[]int) parser {
	return func(text string) error {
		for word := range strings.SplitSeq(text, ",") {
			index, err := strconv.ParseUint(strings.TrimSpace(word), 10, 31)
			if err != nil {
				return errors.New("it is not a stream's number, counted from 0")
			}
			*into = append(*into, int(index))
		}
		return nil
	}
}

// files gathers the names of files, each once.
func files(first *string, more *[]string) parser {
	return func(text string) error {
		switch {
		case *first == "":
			*first = text
		case text != "" && text != *first && !slices.Contains(*more, text):
			*more = append(*more, text)
		}
		return nil
	}
}

// pairs gathers KEY=VALUE arguments. A value may hold any character, commas too.
func pairs(into *map[string]string) parser {
	return func(text string) error {
		key, value, found := strings.Cut(text, "=")
		if !found || key == "" {
			return errors.New("it must be KEY=VALUE")
		}
		if *into == nil {
			*into = map[string]string{}
		}
		(*into)[key] = value
		return nil
	}
}

// seconds takes a duration that may also be written as FFmpeg's users do: "1.5" or "00:01:30.5".
func seconds(into *time.Duration) parser {
	return func(text string) (err error) {
		if parts := strings.Split(text, ":"); len(parts) <= 3 && strings.Trim(text, "-.:0123456789") == "" {
			text = ""
			for i, part := range parts {
				text += part + []string{"h", "m", "s"}[3-len(parts)+i]
			}
		}
		if *into, err = time.ParseDuration(text); err != nil {
			return errors.New("it is not a duration like 1.5, 250ms or 00:01:30")
		}
		return nil
	}
}

// offset takes a duration for which zero is not the same as none.
func offset(into **time.Duration) parser {
	return func(text string) error {
		*into = new(time.Duration)
		return seconds(*into)(text)
	}
}

func timecode(into *track.Timecode) parser {
	return func(text string) (err error) {
		*into = track.Timecode{}
		switch strings.ToLower(text) {
		case "":
		case "stamp":
			into.Mode = track.DeriveTimecode
		case "source":
			into.Mode = track.ContainerTimecode
		default:
			into.Mode = track.CountTimecode
			into.Start, err = stamp.ParseTimecode(text)
		}
		return err
	}
}

func unit(into *time.Duration) parser {
	return func(text string) error {
		units := map[string]time.Duration{
			"s":  time.Second,
			"ms": time.Millisecond,
			"us": time.Microsecond,
			"ns": time.Nanosecond,
		}
		*into = units[strings.ToLower(text)]
		if *into == 0 && text != "" {
			return errors.New("it is not one of s, ms, us and ns")
		}
		return nil
	}
}

var offsetPattern = regexp.MustCompile(`(?i)^(?:UTC|GMT)?([+-])(0?\d|1[0-4])(?::?([0-5]\d))?$`)

// zone takes an offset from UTC, or a name in the tz database.
func zone(into **time.Location) parser {
	return func(text string) (err error) {
		switch part := offsetPattern.FindStringSubmatch(text); {
		case text == "":
			*into = nil
		case part != nil:
			offset, _ := time.ParseDuration(part[1] + part[2] + "h0" + part[3] + "m") // the pattern admits nothing else
			*into = time.FixedZone(text, int(offset.Seconds()))
		case strings.EqualFold(text, "UTC") || strings.EqualFold(text, "Z"):
			*into = time.UTC
		default:
			// This machine's own zone would differ from worker to worker, and an abbreviation stands for several.
			if *into, err = time.LoadLocation(text); err != nil || !strings.Contains(text, "/") {
				return errors.New("it is not a zone like +02:00, UTC or Europe/Berlin")
			}
		}
		return nil
	}
}
