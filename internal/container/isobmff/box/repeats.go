package box

import (
	"hash/maphash"
	"time"
)

// recentEvents is how many events [Repeats] remembers at the least. A packager repeats one in the next few segments,
// and this is minutes of them at any frame rate.
const recentEvents = 1 << 14

// Repeats recognizes an event that comes again, in bounded memory. The zero value has seen none.
//
// Boxes with one value and id are one event (ISO/IEC 23009-1, 5.10.3.3). Some writers give every box the same id, so
// the time and the data must be the same too.
type Repeats struct {
	seed           maphash.Seed
	recent, former map[eventKey]struct{}
}

type eventKey struct {
	id      uint32
	at      time.Duration
	content uint64 // a hash of its value and its data
}

// IsRepeat notes an event, and reports whether it has come before.
func (r *Repeats) IsRepeat(e *KLVEvent) bool {
	if r.recent == nil {
		r.seed = maphash.MakeSeed()
	}
	if r.recent == nil || len(r.recent) >= recentEvents {
		r.former, r.recent = r.recent, map[eventKey]struct{}{}
	}
	var content maphash.Hash
	content.SetSeed(r.seed)
	_, _ = content.WriteString(e.Stream + "\x00") // a hash cannot fail
	_, _ = content.Write(e.Data)
	key := eventKey{id: e.ID, at: e.Time(), content: content.Sum64()}
	_, isRecent := r.recent[key]
	_, isFormer := r.former[key]
	r.recent[key] = struct{}{}
	return isRecent || isFormer
}
