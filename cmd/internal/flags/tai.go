package flags

import (
	"math"
	"strconv"
	"time"

	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/pkg/errors"
	"github.com/spf13/pflag"
)

func taiFlags(set *pflag.FlagSet, o *media.TAI) {
	set.BoolFunc("tai", "also write TAI time stamps into an MP4, MOV or HEIF; --tai=only writes no others",
		func(text string) error {
			switch with, err := strconv.ParseBool(text); {
			case text == "only":
				o.Mode = media.OnlyTAI
			case err != nil:
				return errors.New("it takes no value, or =only")
			case with:
				o.Mode = media.WithTAI
			default:
				o.Mode = media.NoTAI
			}
			return nil
		})
	set.Int64Var(&o.Item, "item", 0, "with --tai, stamp the image with this `ID` and not the primary one")

	clock := func(name, usage string, change func(*tai.Clock, string) error) {
		set.Func(name, usage, func(text string) error {
			if o.Clock == nil {
				o.Clock = new(tai.UnknownClock())
			}
			return change(o.Clock, text)
		})
	}
	clock("tai-layout", "`LAYOUT` of the TAI boxes: published (the default) or draft",
		func(c *tai.Clock, text string) error {
			return c.Layout.UnmarshalText([]byte(text))
		})
	clock("tai-clock-type", "`TYPE` of the TAI clock: unknown, cannot-sync or can-sync",
		func(c *tai.Clock, text string) error {
			return c.Type.UnmarshalText([]byte(text))
		})
	clock("tai-uncertainty", "the clock's uncertainty, in `NANOSECONDS` or with a unit",
		func(c *tai.Clock, text string) error {
			n, err := nanoseconds(text, 0, math.MaxInt64)
			c.Uncertainty = uint64(n)
			return err
		})
	clock("tai-resolution", "the clock's resolution, in `NANOSECONDS` or with a unit",
		func(c *tai.Clock, text string) error {
			n, err := nanoseconds(text, 0, math.MaxUint32)
			c.Resolution = uint32(n)
			return err
		})
	clock("tai-drift", "the clock's greatest drift, in `PICOSECONDS` a second", func(c *tai.Clock, text string) error {
		n, err := strconv.ParseInt(text, 10, 32)
		c.Drift = int32(n)
		if err != nil {
			return errors.New("it is not a whole number that fits in 32 bits")
		}
		return nil
	})
	clock("tai-correction", "draft layout: the `NANOSECONDS` that a reader is to add",
		func(c *tai.Clock, text string) (err error) {
			c.Correction, err = nanoseconds(text, math.MinInt64, math.MaxInt64)
			return err
		})
}

func nanoseconds(text string, least, most int64) (int64, error) {
	n, err := strconv.ParseInt(text, 10, 64)
	if err != nil {
		d, errUnit := time.ParseDuration(text)
		n, err = int64(d), errUnit
	}
	if err != nil || n < least || n > most {
		return 0, errors.New("it is not a number of nanoseconds, or a duration like 10us, in the range of the field")
	}
	return n, nil
}
