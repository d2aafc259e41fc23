package warn

import (
	"slices"

	"github.com/mispstamp/mispstamp/stamp/warning"
)

// List gathers warnings in bounded memory. It is not safe for concurrent use.
type List struct {
	// Limit is how many are all kept. After those, one is kept only if it is the first of its code, so that a flood
	// of one kind hides no other.
	Limit int

	all []warning.Warning
}

// Add is a [Func].
func (l *List) Add(w warning.Warning) {
	hasCode := func(kept warning.Warning) bool { return kept.Code == w.Code }
	if len(l.all) < l.Limit || !slices.ContainsFunc(l.all, hasCode) {
		l.all = append(l.all, w)
	}
}

// All returns those that were kept, in their order.
func (l *List) All() []warning.Warning { return l.all }
