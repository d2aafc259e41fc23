package isobmff

import (
	"cmp"
	"math"
	"slices"
	"testing"

	"pgregory.net/rapid"
)

func TestPackedSplicesAreThoseThatWereAdded(t *testing.T) {
	rapid.Check(t, func(t *rapid.T) {
		var packed splices
		plain := make([]splice, rapid.IntRange(0, 4*splicesInBlock).Draw(t, "count"))
		for i := range plain {
			plain[i].offset = rapid.Int64Range(0, 500).Draw(t, "offset")
			plain[i].delete = rapid.IntRange(0, 300).Draw(t, "delete")
			plain[i].own = rapid.SliceOfN(rapid.ByteRange(0, 1), 0, 6).Draw(t, "insert")
			packed.add(plain[i].offset, plain[i].delete, plain[i].own)
		}
		packed.seal()
		slices.SortStableFunc(plain, func(a, b splice) int { return cmp.Compare(a.offset, b.offset) })

		cursor := spliceCursor{blocks: packed.blocks}
		for i, want := range plain {
			got, _ := cursor.nextBefore(math.MaxInt64)
			if got.offset != want.offset || got.delete != want.delete ||
				string(got.shared)+string(got.own) != string(want.own) {
				t.Fatalf("splice %d is %v, and not %v", i, got, want)
			}
		}
		for _, offset := range rapid.SliceOfN(rapid.Int64Range(0, 501), 20, 20).Draw(t, "asked") {
			var want int64
			for _, s := range plain {
				if s.offset < offset {
					want += s.growth()
				}
			}
			if got := packed.shiftAt(offset); got != want {
				t.Fatalf("%d moves by %d, and not %d", offset, got, want)
			}
		}
	})
}
