package source

import (
	"fmt"
	"io"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source/camera"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Feed gives an input's KLV to a clock for each of its video streams, and tells of the doubts of those and of a camera's.
type Feed struct {
	IgnoreChecksum bool
	Warn           warn.Func

	clocks    []fedClock
	cameras   []fedCamera
	labels    []*ancillaryLabels
	unwrapped unwrapper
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
	if !slices.ContainsFunc(streams, func(s *container.Stream) bool { return s.Kind.IsMetadata() && s.Program == video.Program }) {
		return nil
	}
	c := clock.NewKLV(status)
	c.IgnoreChecksum, f.clocks = f.IgnoreChecksum, append(f.clocks, fedClock{c, video, map[doubtKey]bool{}})
	return c
}

// labelsOf returns the time code of a video stream, or nil if its program has no ancillary data.
func (f *Feed) labelsOf(streams []*container.Stream, video *container.Stream) *ancillaryLabels {
	if !slices.ContainsFunc(streams, func(s *container.Stream) bool { return s.Kind.IsAncillary() && s.Program == video.Program }) {
		return nil
	}
	f.labels = append(f.labels, &ancillaryLabels{video: video})
	return f.labels[len(f.labels)-1]
}

// Metadata takes each packet of the input that is KLV or ancillary data.
func (f *Feed) Metadata(p container.Packet) {
	if len(f.clocks)+len(f.labels) == 0 {
		return
	}
	packets, label := f.unwrapped.take(&p)
	for _, c := range f.clocks {
		for i := 0; i < len(packets) && c.video.Program == p.Stream.Program; i++ {
			c.Add(packets[i])
		}
	}
	for _, l := range f.labels {
		if k := p.KLV(); p.Stream.Kind.IsAncillary() && k.HasPTS && l.video.Program == p.Stream.Program {
			l.add(k.PTS, label)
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
	for _, l := range f.labels {
		l.ended = true
	}
}

// WarnOfBad tells of the packets that could not be read.
func (f *Feed) WarnOfBad() {
	var bad, sums int64
	for _, c := range f.clocks {
		bad, sums = max(bad, c.Bad()), max(sums, c.WrongChecksums())
	}
	warnOfBad(f.Warn, bad, sums)
	if count := f.unwrapped.bad(); count > 0 {
		f.Warn.Printf(warning.RecordUnreadable, "skipped ancillary packets with a wrong parity, checksum or length, or whose KLV lacks a piece: %d", count)
	}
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
			f.Warn.Printf(warning.RecordRejected, "stream %d, so far: %s", video.Index, doubt.Message)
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
		f.Warn.Printf(warning.RecordRejected, "stream %d: %s", video.Index, doubt.Message)
	}
}

func warnOfBad(warn warn.Func, items, sums int64) {
	text := fmt.Sprintf("skipped KLV packets over the limit of %d MiB, or with a wrong checksum or length: %d", klv.MaxLength>>20, items)
	if sums > 0 {
		text += "; if the encoder sums wrongly, use --klv-checksum ignore"
	}
	if items > 0 {
		warn.Tell(warning.RecordUnreadable, text)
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
