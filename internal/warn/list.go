package warn

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Keeps reports whether a list of bounded length is to take another warning. It takes all up to the limit, and after
// that the first of each code, so that a flood of one kind hides no other.
func Keeps(list []warning.Warning, w warning.Warning, limit int) bool {
	hasCode := func(kept warning.Warning) bool { return kept.Code == w.Code }
	return len(list) < limit || !slices.ContainsFunc(list, hasCode)
}

// MaxListed is the limit for the warnings of one run, which for a live input may last for weeks.
const MaxListed = 256

// Into returns a Func that appends to a list, by the rule of [Keeps]. It is not safe for concurrent use.
func Into(list *[]warning.Warning) Func {
	return func(w warning.Warning) {
		if Keeps(*list, w, MaxListed) {
			*list = append(*list, w)
		}
	}
}
