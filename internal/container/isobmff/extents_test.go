package isobmff

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestMergedExtentsAreInOrder(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for tracks := 1; tracks < 8; tracks++ {
		var sources []extentSource
		var want, got []int64
		for range tracks {
			list := make([]extent, r.IntN(3)*r.IntN(20))
			for i := range list {
				list[i].offset = r.Int64N(100)
				want = append(want, list[i].offset)
			}
			sources = append(sources, sorted(list))
		}
		next := merged(sources)
		for e, ok := next(); ok; e, ok = next() {
			got = append(got, e.offset)
		}
		if slices.Sort(want); !slices.Equal(got, want) {
			t.Errorf("%d tracks give %v, and not %v", tracks, got, want)
		}
	}
}
