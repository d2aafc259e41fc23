package source

import (
	"fmt"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// Feed gives an input's KLV to a clock for each of its video streams, and tells of the doubts of those and of a camera's.
type Feed struct {
	IgnoreChecksum bool
	Warn           func(string)

	clocks  []fedClock
	cameras []fedCamera
}

type fedCamera struct {
	*camera.Clock
	video *container.Stream
	told  map[doubtKey]bool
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
	for _, c := range f.cameras {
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
		f.warnOfNew(c.video, c.Doubts(), c.told)
	}
	for _, c := range f.cameras {
		f.warnOfNew(c.video, c.Doubts(false), c.told)
	}
}

func (f *Feed) warnOfNew(video *container.Stream, doubts []clock.Doubt, told map[doubtKey]bool) {
	for _, doubt := range doubts {
		key := doubtKey{kind: doubt.Kind}
		if doubt.Kind == clock.Stepped {
			key.first = doubt.First
		}
		if !told[key] {
			told[key] = true
			f.Warn(fmt.Sprintf("stream %d, so far: %s", video.Index, doubt.Message))
		}
	}
}

// finish follows the last frame that is asked about.
func (f *Feed) finish() {
	f.WarnOfBad()
	for _, c := range f.clocks {
		f.warnOf(c.video, c.Doubts())
	}
	for _, c := range f.cameras {
		f.warnOf(c.video, c.Doubts(true))
	}
	f.clocks, f.cameras = nil, nil
}

func (f *Feed) warnOf(video *container.Stream, doubts []clock.Doubt) {
	for _, doubt := range doubts {
		f.Warn(fmt.Sprintf("stream %d: %s", video.Index, doubt.Message))
	}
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

// maxAwaiting is how many frames of another video may wait for their time.
const maxAwaiting = 4096

// timedBy gives the frames of a video their times by a clock of a feed.
func timedBy(times clock.Previewer, frames *container.Frames, feed *Feed) originals {
	var awaiting []clock.Frame
	ended := false
	return func() (clock.Original, error) {
		for len(awaiting) > 0 || !ended {
			if len(awaiting) > 0 {
				f := awaiting[0]
				f.Urgent = len(awaiting) > maxAwaiting
				if reading, err := times.Read(f); !errors.Is(err, clock.ErrNotYet) {
					awaiting = awaiting[1:]
					return clock.Original{Frame: f, Stamp: reading.Stamp, HasStamp: true}, err
				}
			}
			_, f, err := frames.Next()
			if ended = storage.Ended(err); ended {
				feed.End()
			} else if err != nil {
				return clock.Original{}, err
			} else {
				times.Preview(f.Frame)
				awaiting = append(awaiting, f.Frame)
			}
		}
		return clock.Original{}, io.EOF
	}
}
