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
	IgnoreChecksum bool
	Warn           func(string)

	clocks []fedClock
}

type fedClock struct {
	*clock.KLV
	video *container.Stream
	told  map[doubtKey]bool
}

// doubtKey tells a doubt from the others, as it grows.
type doubtKey struct {
	kind  clock.DoubtKind
	first int64 // of a step
}

// Clock returns the clock of a video stream, or nil if its program has no KLV.
func (f *Feed) Clock(streams []*container.Stream, video *container.Stream, status stamp.Status) *clock.KLV {
	if i := slices.IndexFunc(f.clocks, func(c fedClock) bool { return c.video == video }); i >= 0 {
		return f.clocks[i].KLV
	}
	if !slices.ContainsFunc(streams, func(s *container.Stream) bool { return s.Kind == container.KLV && s.Program == video.Program }) {
		return nil
	}
	c := clock.NewKLV(status)
	c.IgnoreChecksum, f.clocks = f.IgnoreChecksum, append(f.clocks, fedClock{c, video, map[doubtKey]bool{}})
	return c
}

// Metadata takes each KLV packet of the input.
func (f *Feed) Metadata(p container.Packet) {
	for _, c := range f.clocks {
		if c.video.Program == p.Stream.Program {
			c.Add(p.KLV())
		}
	}
}

// End follows the last packet.
func (f *Feed) End() {
	for _, c := range f.clocks {
		c.End()
	}
}

// WarnOfBad tells of the packets that could not be read.
func (f *Feed) WarnOfBad() {
	var bad, sums int64
	for _, c := range f.clocks {
		bad, sums = max(bad, c.Bad()), max(sums, c.WrongChecksums())
	}
	warnOfBad(f.Warn, bad, sums)
}

// warnOfNewDoubts tells of each kind when it first shows, for a live input, whose end may be days away.
func (f *Feed) warnOfNewDoubts() {
	for _, c := range f.clocks {
		for _, doubt := range c.Doubts() {
			key := doubtKey{kind: doubt.Kind}
			if doubt.Kind == clock.Stepped {
				key.first = doubt.First
			}
			if !c.told[key] {
				c.told[key] = true
				f.Warn(fmt.Sprintf("stream %d, so far: %s", c.video.Index, doubt.Message))
			}
		}
	}
}

// finish follows the last frame that is asked about.
func (f *Feed) finish() {
	f.WarnOfBad()
	for _, c := range f.clocks {
		for _, doubt := range c.Doubts() {
			f.Warn(fmt.Sprintf("stream %d: %s", c.video.Index, doubt.Message))
		}
	}
	f.clocks = nil
}

func warnOfBad(warn func(string), items, sums int64) {
	text := fmt.Sprintf("skipped KLV packets over the limit of %d MiB, or with a wrong checksum or length: %d", klv.MaxLength>>20, items)
	if sums > 0 {
		text += "; if the encoder sums wrongly, use --klv-checksum ignore"
	}
	if items > 0 {
		warn(text)
	}
}
