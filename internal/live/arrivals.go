package live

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

const (
	// arrivalResolution is how close two arrivals may be, and count as one. It trades precision for memory.
	arrivalResolution = time.Millisecond
	// arrivalsKept is at least a quarter of a minute's worth. Frames wait for far fewer.
	arrivalsKept = 1 << 15
)

// Note says that the input came at a time, from a position on. A position that goes back is passed over.
func (a *Arrivals) Note(position int64, at time.Time) {
	if n := len(a.recent); n > 0 {
		latest := a.recent[n-1]
		if at.Sub(latest.at) < arrivalResolution || position < latest.position {
			return
		}
	}
	if len(a.recent) == arrivalsKept {
		a.recent = slices.Delete(a.recent, 0, arrivalsKept/2)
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
	byPosition := func(r arrival, p int64) int { return cmp.Compare(r.position, p) }
	after, _ := slices.BinarySearchFunc(a.recent, position+1, byPosition)
	if position < 0 {
		after = len(a.recent)
	}
	return a.recent[max(after-1, 0)].at
}
