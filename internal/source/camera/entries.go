package camera

import (
	"encoding/binary"
	"iter"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
)

// entries holds those of a series in order, in about ten bytes each, since a long recording has millions. Each is a
// byte of flags, how far its place is from the one before, and how much further its time is. The zero value is empty.
type entries struct {
	count       int
	first, last entry

	packed []byte
	latest position
	odd    []stamp.UTC // the times that no count of nanoseconds holds: leap seconds, and years far away
}

// position is the place and the time of the entry that the next is counted from.
type position struct {
	at    time.Duration
	nanos int64
}

// The flags of a packed entry.
const (
	localFlag = 1 << iota
	lockedFlag
	oddFlag
)

func (all *entries) add(e entry) {
	if all.count == 0 {
		all.first = e
	}
	all.last = e
	all.count++

	var flags byte
	if e.isLocal {
		flags |= localFlag
	}
	if e.locked {
		flags |= lockedFlag
	}
	next := position{at: e.at, nanos: e.time.Time().UnixNano()}
	if stamp.FromTime(time.Unix(0, next.nanos)) != e.time {
		flags |= oddFlag
		all.odd = append(all.odd, e.time)
	}
	moved := int64(next.at - all.latest.at)
	all.packed = append(all.packed, flags)
	all.packed = binary.AppendVarint(all.packed, moved)
	all.packed = binary.AppendVarint(all.packed, next.nanos-all.latest.nanos-moved)
	all.latest = next
}

// reader returns a function that gives them one by one.
func (all *entries) reader() func() (entry, bool) {
	packed, odd := all.packed, all.odd
	var here position
	return func() (entry, bool) {
		if len(packed) == 0 {
			return entry{}, false
		}
		flags := packed[0]
		moved, movedSize := binary.Varint(packed[1:])
		gained, gainedSize := binary.Varint(packed[1+movedSize:])
		packed = packed[1+movedSize+gainedSize:]
		here = position{at: here.at + time.Duration(moved), nanos: here.nanos + moved + gained}

		e := entry{at: here.at}
		e.time = stamp.FromTime(time.Unix(0, here.nanos))
		e.isLocal = flags&localFlag != 0
		e.locked = flags&lockedFlag != 0
		if flags&oddFlag != 0 {
			e.time = odd[0]
			odd = odd[1:]
		}
		return e, true
	}
}

func (all *entries) each() iter.Seq[entry] {
	return func(yield func(entry) bool) {
		next := all.reader()
		for e, ok := next(); ok && yield(e); {
			e, ok = next()
		}
	}
}
