package pair

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// Counterpart returns which of another file's streams goes with one of the copy's. The user may have named some.
//
// Their numbers tell nothing, because a transcode that keeps one stream of several makes it stream 0. So they go in
// order, if there are as many of each.
func (c Copy) Counterpart(stream *container.Stream, theirs, named []int) (int, error) {
	candidates := [][]*container.Stream{container.Selection(nil).Among(c.Streams), c.Chosen}
	if len(named) > 0 {
		for _, index := range named {
			if !slices.Contains(theirs, index) {
				return 0, errors.Errorf("--source-stream %d: it has times only for the streams %v", index, theirs)
			}
		}
		theirs = named
		candidates = [][]*container.Stream{c.Chosen}
	}
	if len(theirs) == 1 {
		return theirs[0], nil
	}
	for _, ours := range candidates {
		if place := slices.Index(ours, stream); place >= 0 && len(ours) == len(theirs) {
			return theirs[place], nil
		}
	}
	err := errors.Errorf("it has times for the streams %v, and which to follow cannot be told", theirs)
	return 0, fault.Hint(err, "choose with --source-stream")
}
