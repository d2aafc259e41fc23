package source

import (
	"context"
	"io"
	"os"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// This file is the clock inside a transcoder, which knows the very packet that each picture was decoded from.

// Lineage is the origins of the packets of one of a transcoder's outputs.
type Lineage struct {
	Ledger  *Ledger
	origins ring[Origin]
}

// Push takes the origin of the packet that the stream's Injector is about to get.
func (l *Lineage) Push(origin Origin) { l.origins.push(origin) }

func (l *Lineage) find(f clock.Frame) (*Tap, int64, ledgerEntry) {
	if origin := l.origins.at(f.Packet); origin != nil {
		return l.Ledger.find(*origin)
	}
	return l.Ledger.find(0)
}

// carried is the source that needs no naming: each picture keeps the stamp that it came in with.
var carried = Kind{clocks: func(_ context.Context, s *Source, _ *container.Stream) (clock.Clock, error) {
	if s.input.Lineage == nil {
		return nil, errNoSource("only the ffmpeg program can tell which picture of its input a frame was made from")
	}
	return s.carryStamps(func(*Tap) bool { return true }), nil
}}

func errNoSource(why string) error {
	return errors.Errorf("%s, and there is no source of time; give one of %s", why, flagList())
}

// How many frames may go by with nothing to carry, before that is a failure: if no input has shown a stamp, and if one
// has. A title may well come first.
const patientFrames, patientFramesIfStamped = 300, 1800

// carrier is a [clock.Previewer] and [clock.Indexed].
type carrier struct {
	lineage  *Lineage
	follower follower
	// linkTo returns the link to a picture, without its elapsed time.
	linkTo     func(t *Tap, number int64, entry ledgerEntry) (link, error)
	anyStamped func() bool // some input has shown a time
	errNone    error       // for when no picture has one

	lost, stamped int64 // frames
	failure       error
}

func (s *Source) carryStamps(wanted func(*Tap) bool) *carrier {
	ledger := s.input.Lineage.Ledger
	return &carrier{
		lineage: s.input.Lineage, follower: follower{between: ledger.between, warn: s.settings.Warn},
		linkTo: func(t *Tap, number int64, entry ledgerEntry) (link, error) {
			l := entry.stamp.link(pictureID{t.number, number})
			l.hasStamp = l.hasStamp && wanted(t)
			return l, nil
		},
		errNone:    errNoSource("the pictures being transcoded have no time stamps to carry"),
		anyStamped: func() bool { return len(ledger.taps(func(t *Tap) bool { return t.stamped })) > 0 },
	}
}

func (c *carrier) Preview(f clock.Frame) {
	l := link{picture: pictureID{video: -1}}
	if t, number, entry := c.lineage.find(f); t == nil {
		c.lost++
	} else if c.failure == nil {
		l, c.failure = c.linkTo(t, number, entry)
	}
	l.elapsed = f.Elapsed
	c.follower.push(l)
}

func (c *carrier) Read(f clock.Frame) (clock.Reading, error) {
	if c.failure != nil {
		return clock.Reading{}, c.failure
	}
	if c.stamped == 0 && f.Index >= patientFrames && (f.Index >= patientFramesIfStamped || !c.anyStamped()) {
		return clock.Reading{}, c.End(f.Index)
	}
	reading, err := c.follower.next(f.Urgent)
	if err == nil {
		c.stamped++
	}
	return reading, err
}

func (c *carrier) End(frames int64) error {
	switch {
	case c.stamped > 0 || frames == 0:
		return nil
	case c.lost >= frames:
		return errors.New("the encoder or a filter does not pass on which picture a frame was made from, so no stamp can be carried; " +
			"stamp the output afterwards, with mispstamp insert")
	}
	return c.errNone
}

// isNamed reports whether a stream is one of the file that a source names.
func (s *Source) isNamed(t *Tap) bool {
	name := storage.Path(s.kind.fileIn(&s.spec))
	ours, errOurs := os.Stat(name)
	theirs, errTheirs := os.Stat(strings.TrimPrefix(storage.Path(t.name), "file:"))
	same := name == t.name || (errOurs == nil && errTheirs == nil && os.SameFile(ours, theirs))
	return same && (len(s.settings.Streams) == 0 || slices.Contains(s.settings.Streams, t.stream))
}

// NeedsLineage reports whether the source can use the origins of packets.
func (s *Source) NeedsLineage() bool { return s.kind == &carried || s.comparesPictures() }

// Carries reports whether it is known already that each frame will get the time of its own picture.
func (s *Source) Carries() bool {
	return s.kind == &carried || (s.comparesPictures() && s.input.Lineage != nil && len(s.input.Lineage.Ledger.taps(s.isNamed)) > 0)
}

// inTranscoder returns the clock of a source that names a file. Whether that is the one being transcoded shows only
// with the first frame.
func (s *Source) inTranscoder(ctx context.Context, stream *container.Stream) clock.Clock {
	return &lazyClock{begin: func(first clock.Frame) (clock.Clock, error) {
		named := s.input.Lineage.Ledger.taps(s.isNamed)
		switch t, _, _ := s.input.Lineage.find(first); {
		case t == nil || len(named) == 0:
			return s.openClock(ctx, stream)
		case s.kind == &Video:
			c := s.carryStamps(func(t *Tap) bool { return slices.Contains(named, t) })
			c.errNone = fault.InFile(s.spec.Video, errors.WithStack(errUnstamped))
			return c, nil
		case !storage.IsFile(s.kind.fileIn(&s.spec)): // it cannot be read a second time
			return s.openClock(ctx, stream)
		case slices.Contains(named, t):
			return s.carryTimes(ctx, t)
		}
		return s.carryTimes(ctx, named[0])
	}}
}

// carryTimes reads the file again, with the same demuxer, as far as it is asked about. The transcoder's own reading will
// not do, because after a seek it no longer shows on which side of its frame a packet of KLV lies.
func (s *Source) carryTimes(ctx context.Context, video *Tap) (clock.Clock, error) {
	name := s.kind.fileIn(&s.spec)
	in, err := s.open(ctx, name, nil) // the transcoder tells of damage
	if err != nil {
		return nil, fault.InFile(name, err)
	}
	reader, err := libav.Open(ctx, in, true)
	if err != nil {
		return nil, fault.InFile(name, err)
	}
	chosen := container.Selection{video.stream}
	if err := chosen.Check(reader.Streams()); err != nil {
		return nil, fault.InFile(name, err)
	}
	var keys ring[packetKey]
	var key packetKey
	frames := &container.Frames{Selection: chosen, Reader: &watched{Reader: reader, stream: video.stream, see: func(_ int64, p *container.Packet) error {
		key = key.next(&p.Packet)
		keys.push(key)
		return nil
	}}}
	next, err := s.kind.timing(ctx, s, &otherVideo{in: in, header: reader, stream: chosen.Among(reader.Streams())[0], frames: frames}, s.settings.Warn)
	if err != nil {
		return nil, fault.InFile(name, err)
	}
	times, frameOf := &originalStamps{}, map[packetKey]int32{}
	return &carrier{
		lineage: s.input.Lineage, follower: follower{between: times.between, warn: s.settings.Warn}, anyStamped: func() bool { return true },
		errNone: fault.InFile(name, errors.New("none of the frames being transcoded was found in it")),
		linkTo: func(t *Tap, _ int64, entry ledgerEntry) (link, error) {
			for t == video {
				if frame, found := frameOf[entry.key]; found {
					return times.link(frame), nil
				}
				original, err := next()
				if errors.Is(err, io.EOF) {
					break
				} else if err != nil {
					return link{}, fault.InFile(name, err)
				}
				if key := keys.at(original.Packet); key != nil {
					frameOf[*key] = int32(len(*times))
				}
				times.add(&original)
			}
			return times.link(match.None), nil
		},
	}, nil
}
