package ladder

import (
	"slices"

	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// rangeEnds has, by file, the offsets at which the documents' byte ranges begin or end, in order.
type rangeEnds map[string][]int64

func rangeEndsIn(p *playlist.Presentation) rangeEnds {
	ends := rangeEnds{}
	for _, d := range p.Documents {
		for _, r := range d.Ranges {
			ends[r.File] = append(ends[r.File], r.Offset, r.Offset+r.Length)
		}
	}
	for name, offsets := range ends {
		slices.Sort(offsets)
		ends[name] = slices.Compact(offsets)
	}
	return ends
}

// between returns those of a file that lie after one offset and before another.
func (e rangeEnds) between(name string, from, to int64) []int64 {
	offsets := e[name]
	first, _ := slices.BinarySearch(offsets, from+1)
	end, _ := slices.BinarySearch(offsets, to)
	return offsets[first:max(first, end)]
}
