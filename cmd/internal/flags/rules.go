package flags

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/agnivade/levenshtein"
	"github.com/pkg/errors"
	"github.com/spf13/pflag"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

// rules adds the flags that say what a delivery must be.
func rules(set *pflag.FlagSet, p *verify.Policy) {
	set.Func("not-before", "fail a stamp before this `TIME`", instant(&p.NotBefore))
	set.Func("not-after", "fail a stamp after this `TIME`", instant(&p.NotAfter))
	set.BoolVar(&p.RequireLock, "require-lock", false, "fail a stamp whose clock was not locked")
	set.BoolVar(&p.RequireKLV, "require-klv", false, "fail video that has no KLV with a time for over 2 s")
	set.BoolVar(&p.RequireST0604, "require-st0604", false, "fail video that has only TAI time stamps")
	set.BoolVar(&p.RequireCoverage, "require-coverage", false, "with --against, fail a copy that lacks part of it")
	set.Func("max-gap", "the longest `DURATION` from one frame to the next", positive(&p.MaxGap))
	set.Func("max-drift", "the `SHARE`, such as 100ppm, by which the stamps may drift on top of --tolerance",
		share(&p.MaxDrift))
	set.Func("max-doubt", "the `DURATION` by which the pictures, or a TAI clock, may leave a frame's time open",
		offset(&p.MaxDoubt))
	set.Func("klv-tolerance", "the `DURATION` by which the KLV may differ (default --tolerance)",
		positive(&p.KLVTolerance))
	set.Func("error", "make the finding `CODE` an error (repeatable)", grade(p, verify.Error))
	set.Func("warn", "make the finding `CODE` a warning (repeatable)", grade(p, verify.Warning))
	set.Func("ignore", "leave out the finding `CODE` (repeatable)", grade(p, verify.Ignored))
}

// IsGrade reports whether a flag gives findings a severity.
func IsGrade(name string) bool { return name == "error" || name == "warn" || name == "ignore" }

func instant(into *stamp.Time) parser {
	return func(text string) (err error) {
		*into, err = stamp.ParseTime(text)
		return err
	}
}

// positive takes a duration for which zero would mean none.
func positive(into *time.Duration) parser {
	return func(text string) error {
		if err := seconds(into)(text); err != nil {
			return err
		}
		if *into <= 0 {
			return errors.New("it must be above zero")
		}
		return nil
	}
}

// share needs a unit, for 100 and 0.0001 are both usual for the same.
func share(into **float64) parser {
	return func(text string) error {
		for unit, whole := range map[string]float64{"ppm": 1e6, "%": 100} {
			number, hasUnit := strings.CutSuffix(strings.ToLower(text), unit)
			value, err := strconv.ParseFloat(strings.TrimSpace(number), 64)
			if hasUnit && err == nil && value >= 0 && !math.IsInf(value, 0) {
				*into = new(value / whole)
				return nil
			}
		}
		return errors.New("it is not a share like 100ppm or 0.1%")
	}
}

// grade takes codes, one at a time or with commas between them.
func grade(p *verify.Policy, severity verify.Severity) parser {
	return func(text string) error {
		for word := range strings.SplitSeq(text, ",") {
			code := verify.Code(strings.TrimSpace(word))
			if !slices.Contains(verify.Codes(), code) {
				return errors.Errorf("there is no finding %q; the nearest is %s", code, Nearest(code, verify.Codes()))
			}
			if before, isGiven := p.Severities[code]; isGiven && before != severity {
				return errors.Errorf("%s is to be both %s and %s", code, before, severity)
			}
			if p.Severities == nil {
				p.Severities = map[verify.Code]verify.Severity{}
			}
			p.Severities[code] = severity
		}
		return nil
	}
}

// Nearest returns the name that a wrong one is most like. There must be one.
func Nearest[T ~string](wrong T, names []T) T {
	typed := strings.ToLower(string(wrong))
	distance := func(name T) int {
		if len(typed) > 2 && strings.Contains(string(name), typed) { // as lock for require-lock
			return 1
		}
		return levenshtein.ComputeDistance(typed[:min(len(typed), 100)], string(name))
	}
	return slices.MinFunc(names, func(a, b T) int { return distance(a) - distance(b) })
}
