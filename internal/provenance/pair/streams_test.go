package pair_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/provenance/pair"
)

func TestCounterpart(t *testing.T) {
	streams := []*container.Stream{{Kind: container.Video}, {Index: 1}, {Index: 2, Kind: container.Video}}
	second := streams[2]
	const refused = -1
	for name, c := range map[string]struct {
		theirs, named []int
		want          int
	}{
		"the only one":                 {[]int{5}, nil, 5},
		"in order, if as many":         {[]int{3, 5}, nil, 5},
		"not by number, if not":        {[]int{0, 1, 2}, nil, refused},
		"the one that is named":        {[]int{3, 5}, []int{3}, 3},
		"one that is named is not had": {[]int{3, 5}, []int{4}, refused},
		"more are named than chosen":   {[]int{3, 5}, []int{5, 3}, refused},
	} {
		got, err := pair.Copy{Streams: streams, Chosen: []*container.Stream{second}}.Counterpart(second, c.theirs,
			c.named)
		if err != nil {
			got = refused
		}
		if got != c.want {
			t.Errorf("%s: %d, want %d: %v", name, got, c.want, err)
		}
	}
}
