package storage

import (
	"cmp"
	"slices"
	"time"
)

// Arrivals tells when the recent parts of a live input came, however long they have waited since to be dealt with.
// The zero value is ready.
type Arrivals struct{ recent []arrival }

type arrival struct {
	position int64
	at       time.Time
}

// Note says that the input came at a time, from a position on. A position that goes back is passed over.
func (a *Arrivals) Note(position int64, at time.Time) {
	const resolution, kept = time.Millisecond, 1 << 15 // frames wait for far fewer
	if n := len(a.recent); n > 0 && (at.Sub(a.recent[n-1].at) < resolution || position < a.recent[n-1].position) {
		return
	} else if n == kept {
		a.recent = slices.Delete(a.recent, 0, kept/2)
	}
	a.recent = append(a.recent, arrival{position, at})
}

// IsEmpty reports whether nothing has been noted, as of an input that is not live, or is a playlist.
func (a *Arrivals) IsEmpty() bool { return len(a.recent) == 0 }

// At returns when a position came. For one that is not known, which is negative, it is the latest that has been noted,
// or else the present.
func (a *Arrivals) At(position int64) time.Time {
	if len(a.recent) == 0 {
		return time.Now()
	}
	after, _ := slices.BinarySearchFunc(a.recent, position+1, func(r arrival, p int64) int { return cmp.Compare(r.position, p) })
	if position < 0 {
		after = len(a.recent)
	}
	return a.recent[max(after-1, 0)].at
}
