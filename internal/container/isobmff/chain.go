package isobmff

import (
	"bytes"
	"math"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// nanoseconds is the finest time scale that a Chain counts in.
const nanoseconds = int64(time.Second)

// Chain reads the segments of a playlist as one set of streams. Each may have another moov box, with other tracks,
// time scales and parameter sets.
type Chain struct {
	adopt      func(*container.Stream)
	videoScale int64
	streams    []*container.Stream
	links      map[role]*link
	repeats    box.Repeats

	file    *File
	segment Segment
	linkOf  map[*container.Stream]*link // by the file's own streams
}

// Segment is the part of a file that a playlist lists.
type Segment struct {
	From, To int64
	Shift    time.Duration // to add to its times
	Position int64         // that its first byte is to have in the chain
	Sequence int64
}

// role is what makes a stream of one file the same as one of the next.
type role struct {
	handler box.Type
	isKLV   bool
	number  int    // among the tracks that are alike
	events  string // the value of its emsg boxes
}

// roles yields each track with its role.
func (f *File) roles(yield func(*trak, role) bool) {
	counts := map[role]int{}
	for _, t := range f.tracks {
		alike := role{handler: t.handler, isKLV: t.stream.Kind == container.KLV}
		own := alike
		own.number = counts[alike]
		counts[alike]++
		if !yield(t, own) {
			return
		}
	}
}

// link is one stream of a Chain.
type link struct {
	stream    *container.Stream
	extradata []byte // the latest
	nextDTS   int64  // for a fragment that does not say, in the time scale of the file before
	dtsShift  int64  // see editList.compositionToDTSShift; in that scale too
	scale     int64  // that one
	spare     spareLoader
}

// NewChain returns a Chain for segments with these initialization segments. Adopt is shown each stream as it turns up,
// and gives it its number.
func NewChain(initializations []*File, adopt func(*container.Stream)) *Chain {
	c := &Chain{adopt: adopt, links: map[role]*link{}}
	for _, f := range initializations {
		c.includeScales(f)
	}
	return c
}

// includeScales makes the scale of the video one in which that of a file is exact, if there is one.
func (c *Chain) includeScales(f *File) {
	for _, t := range f.tracks {
		if t.isVisual() {
			missing := stamp.Rational{Num: t.stream.Track.TimeBase.Den, Den: max(c.videoScale, 1)}.Reduced().Num
			c.videoScale = min(max(c.videoScale, 1)*missing, nanoseconds)
		}
	}
}

// Streams returns those that have turned up.
func (c *Chain) Streams() []*container.Stream { return c.streams }

// Enter goes on to the next segment. Those of one file must come in the order of their bytes.
func (c *Chain) Enter(f *File, s Segment) error {
	if f.moov == nil {
		return errors.New("it has no tracks")
	}
	if f != c.file {
		c.leave()
		c.file = f
		if err := c.linkStreams(); err != nil {
			return err
		}
	}
	c.segment = s
	f.samples().limit(s.From, s.To, &c.repeats)
	return nil
}

// leave keeps what the next file goes on from.
func (c *Chain) leave() {
	if c.file == nil {
		return
	}
	for _, tr := range c.file.samples().tracks {
		l := c.linkOf[&tr.track.stream]
		l.nextDTS = tr.nextDTS
		l.dtsShift = tr.track.edits.compositionToDTSShift
	}
}

func (c *Chain) linkStreams() error {
	if c.videoScale == 0 {
		c.includeScales(c.file)
	}
	c.linkOf = map[*container.Stream]*link{}
	for t, r := range c.file.roles {
		if err := c.linkStream(r, &t.stream); err != nil {
			return err
		}
	}
	for _, e := range c.file.eventStreams {
		if err := c.linkStream(role{isKLV: true, events: e.value}, &e.Stream); err != nil {
			return err
		}
	}
	for _, tr := range c.file.samples().tracks {
		l, scale := c.linkOf[&tr.track.stream], tr.track.timescale
		if l.scale == scale && !tr.waiting {
			tr.nextDTS = l.nextDTS
			tr.track.edits.compositionToDTSShift = max(tr.track.edits.compositionToDTSShift, l.dtsShift)
		}
		l.scale = scale
		tr.spare = &l.spare
	}
	return nil
}

func (c *Chain) linkStream(r role, own *container.Stream) error {
	l := c.links[r]
	switch {
	case l == nil:
		l = &link{}
		c.links[r] = l
		c.begin(l, own)
		c.adopt(l.stream)
	case l.stream.Kind != own.Kind:
		return errors.Errorf("its video is %s, and that of the segments before it is %s",
			describe(own), describe(l.stream))
	case l.stream.Track.Codec != own.Track.Codec: // a new stream takes the number of the old
		old := l.stream
		c.begin(l, own)
		l.stream.Index = old.Index
		l.stream.Rendition = old.Rendition
	}
	c.linkOf[own] = l
	return nil
}

func describe(video *container.Stream) string {
	if video.Kind == container.Video {
		return video.Track.Codec.String()
	}
	return video.Why
}

func (c *Chain) begin(l *link, like *container.Stream) {
	l.stream = new(*like)
	l.extradata = like.Track.Extradata
	l.stream.Track.TimeBase.Den = nanoseconds
	if like.Kind != container.KLV {
		l.stream.Track.TimeBase.Den = max(c.videoScale, 1)
	}
	c.streams = append(c.streams, l.stream)
}

// Read returns the next packet of the segment, or [io.EOF] at its end.
func (c *Chain) Read() (container.Packet, error) {
	p, err := c.file.Read()
	if err != nil {
		return p, err
	}
	l := c.linkOf[p.Stream]
	from, to := p.Stream.Track.TimeBase.Den, l.stream.Track.TimeBase.Den
	shift := toScale(int64(c.segment.Shift), nanoseconds, to)
	p.Stream = l.stream
	p.PTS = toScale(p.PTS, from, to) + shift
	p.DTS = toScale(p.DTS, from, to) + shift
	if p.Position >= 0 {
		p.Position += c.segment.Position - c.segment.From
	}
	if p.Extradata == nil || bytes.Equal(p.Extradata, l.extradata) {
		p.Extradata = nil
	} else {
		l.extradata = p.Extradata
	}
	return p, nil
}

// toScale returns the nearest count of ticks in another time scale. Each scale fits in 32 bits.
func toScale(ticks, from, to int64) int64 {
	if from == to || ticks == track.NoTimestamp {
		return ticks
	}
	return ticks/from*to + int64(math.Round(float64(ticks%from)*float64(to)/float64(from)))
}
