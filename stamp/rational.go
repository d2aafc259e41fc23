package stamp

import (
	"math"
	"math/big"
	"regexp"
	"strconv"

	"github.com/pkg/errors"
)

// Rational is an exact frame rate or time base. The zero value means unknown.
type Rational struct{ Num, Den int64 }

// IsKnown reports whether r is positive, with terms that fit in the 33 bits that video formats need.
func (r Rational) IsKnown() bool { return r.Num > 0 && r.Den > 0 && r.Num < 1<<33 && r.Den < 1<<33 }

// Reduced returns r in lowest terms.
func (r Rational) Reduced() Rational {
	a, b := r.Num, r.Den
	for b != 0 {
		a, b = b, a%b
	}
	if a == 0 {
		return r
	}
	return Rational{r.Num / a, r.Den / a}
}

// String returns a form such as "25" or "30000/1001".
func (r Rational) String() string {
	if r.Den == 1 {
		return strconv.FormatInt(r.Num, 10)
	}
	return strconv.FormatInt(r.Num, 10) + "/" + strconv.FormatInt(r.Den, 10)
}

var ratePattern = regexp.MustCompile(`^(?:[1-9]\d{0,9}/[1-9]\d{0,9}|\d{1,7}(\.\d{1,6})?)$`)

// ParseRate reads a frame rate such as "25", "12.5" or "30000/1001".
// The customary roundings of the 1001 family, such as "29.97" and "23.976", stand for the exact rates.
func ParseRate(text string) (Rational, error) {
	var rate Rational
	part := ratePattern.FindStringSubmatch(text)
	if part != nil {
		exact, _ := new(big.Rat).SetString(text)
		rate = Rational{exact.Num().Int64(), exact.Denom().Int64()}
	}
	if !rate.IsKnown() {
		return Rational{}, errors.Errorf("%q is not a frame rate like 25 or 30000/1001", text)
	}
	if decimals := len(part[1]) - 1; decimals >= 2 && rate.Den != 1 {
		nominal := int64(math.Ceil(float64(rate.Num) / float64(rate.Den)))
		if nominal%6 == 0 && big.NewRat(nominal*1000, 1001).FloatString(decimals) == text {
			return Rational{nominal * 1000, 1001}.Reduced(), nil
		}
	}
	return rate, nil
}
