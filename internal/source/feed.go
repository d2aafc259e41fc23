package source

import (
	"fmt"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// Feed gives an input's KLV to a clock for each of its video streams.
type Feed struct {
	clocks map[*container.Stream]*clock.KLV
}

// Clock returns the clock of a video stream, or nil if its program has no KLV.
func (f *Feed) Clock(streams []*container.Stream, video *container.Stream, status stamp.Status) *clock.KLV {
	if f.clocks == nil {
		f.clocks = map[*container.Stream]*clock.KLV{}
	}
	isBeside := func(s *container.Stream) bool { return s.Kind == container.KLV && s.Program == video.Program }
	if f.clocks[video] == nil && slices.ContainsFunc(streams, isBeside) {
		f.clocks[video] = clock.NewKLV(status)
	}
	return f.clocks[video]
}

// Metadata takes each KLV packet of the input.
func (f *Feed) Metadata(p container.Packet) {
	for video, c := range f.clocks {
		if video.Program == p.Stream.Program {
			c.Add(p.KLV())
		}
	}
}

// End follows the last packet, and tells of those that could not be used.
func (f *Feed) End(warn func(string)) {
	var bad int64
	for _, c := range f.clocks {
		c.End()
		bad = max(bad, c.Bad())
	}
	warnOfBad(warn, bad)
}

func warnOfBad(warn func(string), items int64) {
	if items > 0 {
		warn(fmt.Sprintf("skipped KLV packets over the limit of %d MiB, or with a wrong checksum or length: %d", klv.MaxLength>>20, items))
	}
}
