// Package dateorder tells the day from the month in a date such as 09.11.2023, by the user's word or by a time that is
// known to be near. Lists, subtitles and the names of files all ask it. It imports only package errors.
package dateorder

import (
	"slices"
	"strings"

	"github.com/pkg/errors"
)

// Order is that of the day and the month, in a date that ends with its year.
type Order uint8

// The orders.
const (
	Unstated Order = iota
	DayFirst
	MonthFirst
)

var names = []string{Unstated: "", DayFirst: "dmy", MonthFirst: "mdy"}

// String returns dmy or mdy, or "" for any other value.
func (o Order) String() string {
	if o > MonthFirst {
		return ""
	}
	return names[o]
}

// MarshalText returns the order's name.
func (o Order) MarshalText() ([]byte, error) { return []byte(o.String()), nil }

// UnmarshalText sets the order from its name.
func (o *Order) UnmarshalText(name []byte) error {
	i := slices.Index(names, strings.ToLower(string(name)))
	if i < 0 {
		return errors.Errorf("%q is not an order; choose dmy for the day first, or mdy for the month first", name)
	}
	*o = Order(i)
	return nil
}
