package timelist

import (
	"math/rand/v2"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

func TestTableGivesBackEachEntry(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var packed table
	var entries []entry
	for i := range 5*blockLength + 3 {
		s := stamp.Stamp{Count: random.Uint64(), Unit: stamp.Unit(i % 2), Status: stamp.Status(i / 3)}
		reading := timeline.Reading{Stamp: s, Beyond: time.Duration(i % 4 * 333)}
		entries = append(entries, entry{reading: reading, line: i + i/7, frame: int64(i + i/5), hasTime: i%3 == 0})
		packed.add(entries[i])
	}
	for i, want := range entries {
		found, ok := packed.find(want.frame)
		_, hasPrevious := packed.find(want.frame - 1)
		if packed.at(i) != want || found != want || !ok || hasPrevious != (i%5 != 0) {
			t.Fatalf("entry %d is %+v and %+v; want %+v", i, packed.at(i), found, want)
		}
	}
}

func TestTableIsSmall(t *testing.T) {
	const rows, mostForEach, blockSize = 100_000, 6, 80
	var packed table
	for i := range rows {
		reading := timeline.Reading{Stamp: stamp.Stamp{Count: uint64(i) * 33_367}}
		packed.add(entry{reading: reading, line: i, frame: int64(i), hasTime: true})
	}
	size := cap(packed.blocks) * blockSize
	for _, b := range packed.blocks {
		size += cap(b.rest)
	}
	if size > rows*mostForEach {
		t.Errorf("%d rows take %d bytes", rows, size)
	}
}
