package clock

import (
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// Start returns a clock by which the first frame shown was taken at first, and each other frame as much later as it
// is shown later. Its counts are on the converter's scale.
func Start(first stamp.Instant, converter stamp.Converter, status stamp.Status) Clock {
	return &startClock{first: first, converter: converter, status: status}
}

type startClock struct {
	first     stamp.Instant
	converter stamp.Converter
	status    stamp.Status
	marker    timeline.Marker
}

func (c *startClock) Read(f Frame) (Reading, error) {
	r, err := timeline.Sample(c.converter, c.first.Add(f.Elapsed))
	r.Stamp.Status = c.status
	return Reading(c.marker.Mark(timeline.Frame(f), r)), err
}
