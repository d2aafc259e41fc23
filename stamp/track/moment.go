package track

import (
	"math/bits"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// moment is a time in nanoseconds with 64 more bits of fraction. Ticks of different time bases can be added in it,
// and the sum truncated, with the result that exact fractions would give.
type moment struct {
	nanos    int64
	fraction uint64
}

// farthest bounds a moment, at 73 years, so that no sum of a few overflows.
const farthest = 1 << 61

// span returns count periods of the given seconds.
func span(count int64, seconds stamp.Rational) moment {
	magnitude := uint64(max(count, -count))
	den := uint64(seconds.Den)
	high, low := bits.Mul64(magnitude, uint64(seconds.Num)*uint64(time.Second))
	m := moment{nanos: farthest}
	if high < den {
		if nanos, rest := bits.Div64(high, low, den); nanos < farthest {
			m.nanos = int64(nanos)
			m.fraction, _ = bits.Div64(rest, 0, den)
		}
	}
	if count < 0 {
		return moment{}.sub(m)
	}
	return m
}

// fieldsAt returns the length of so many fields at a frame rate.
func fieldsAt(fields int64, rate stamp.Rational) moment {
	return span(fields, stamp.Rational{Num: rate.Den, Den: 2 * rate.Num})
}

func (m moment) add(n moment) moment {
	fraction, carry := bits.Add64(m.fraction, n.fraction, 0)
	return moment{m.nanos + n.nanos + int64(carry), fraction}
}

func (m moment) sub(n moment) moment {
	fraction, borrow := bits.Sub64(m.fraction, n.fraction, 0)
	return moment{m.nanos - n.nanos - int64(borrow), fraction}
}

// floor truncates m. Each term of a sum may be short by one part in 2⁶⁴ of a nanosecond. The slack makes up for a
// million terms, and is far less than any real time base can leave over.
func (m moment) floor() time.Duration {
	const slack = 1 << 20
	return time.Duration(m.add(moment{fraction: slack}).nanos)
}

// ticks returns the nearest whole number of ticks of a time base.
func (m moment) ticks(base stamp.Rational) int64 {
	nanos := int64(m.floor())
	tick := uint64(base.Num) * uint64(time.Second)
	high, low := bits.Mul64(uint64(max(nanos, -nanos)), uint64(base.Den))
	low, carry := bits.Add64(low, tick/2, 0)
	ticks, _ := bits.Div64((high+carry)%tick, low, tick)
	if nanos < 0 {
		return -int64(ticks)
	}
	return int64(ticks)
}
