package track

import (
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// noPicture is the [bitstream.Message.Picture] of a stamp in a packet that has no picture.
const noPicture = -1

// sequencer is the part that the Injector and the Extractor share. Packets go in, and its timer gives out frames.
type sequencer struct {
	stream  Stream
	parser  *bitstream.Parser
	orderer orderer
	spacer  spacer
	timer   timer
	pool    pool

	// A crowd is sought in decode order, so that the pictures decide its display order, and then in that order too.
	decodedCrowd, shownCrowd crowding

	packets, frames int64
	open            *frame  // a first field that awaits its partner
	strays          []Found // stamps from packets without a picture, which go to the next frame
	clock           int64   // the latest time stamp, for unwrapping
	previous        struct {
		dts, poc, cvs int64
	}
	hasTrueDTS bool     // it has gone on where the pictures and the PTS went back
	position   int64    // the latest that is known
	access     struct { // the first random access point
		kind    bitstream.Entry
		decoded int64
		shown   bool
	}
	gaps             Gaps
	gap              time.Duration // the latest that was closed, until its frame is shown
	broken, succeeds bool          // before the next frame: see [Injector.Break] and [Injector.Succeed]
	pause            time.Duration // that the next frame's break lasts
	jumping          bool          // the next frame shown is the first after a jump
}

func (s *sequencer) init(stream Stream, rate stamp.Rational, timeline *Timeline) (err error) {
	if !stream.TimeBase.IsKnown() {
		return errors.Errorf("%s is not a usable time base", stream.TimeBase)
	}
	if rate != (stamp.Rational{}) && !rate.IsKnown() {
		return errors.Errorf("%s is not a usable frame rate", rate)
	}
	if timeline == nil {
		timeline = &Timeline{}
	}
	timeline.awaited++
	*s = sequencer{
		stream:   stream,
		clock:    NoTimestamp,
		position: -1,
		orderer:  newOrderer(stream.Transport || stream.Live),
		spacer:   newSpacer(),
		timer:    timer{stream: stream, rate: rate, timeline: timeline, slot: NoTimestamp},
	}
	s.decodedCrowd = newCrowding(&stream)
	s.shownCrowd = s.decodedCrowd
	s.previous.dts = NoTimestamp
	s.parser, err = bitstream.NewParser(stream.Codec, stream.Extradata)
	return err
}

// push reads a packet, and puts its time stamps right. The contents are valid until the next call.
func (s *sequencer) push(p *Packet) (*bitstream.Contents, error) {
	s.parser.Configure(p.Extradata)
	contents, err := s.parser.Parse(p.Data, !p.Searched)
	if err != nil {
		return nil, err
	}
	s.cleanTimestamps(p)
	// Without a time stamp of its own, or before any frame of a capture, damage is not a frame but part of one.
	hasTimestamp := p.PTS != NoTimestamp || p.DTS != NoTimestamp
	if contents.Damaged && hasTimestamp && (s.frames > 0 || !s.stream.Transport) {
		f := s.begin(p, &bitstream.Picture{Fields: 2}, 0)
		f.Damaged = true
		s.close()
	}
	for i := range contents.Pictures {
		s.addPicture(p, contents, i)
	}
	if len(contents.Pictures) == 0 && len(s.strays) == 0 {
		s.strays = appendFound(s.strays, contents, noPicture, false)
	}
	s.packets++
	return contents, nil
}

func (s *sequencer) cleanTimestamps(p *Packet) {
	if s.stream.Raw {
		p.PTS = NoTimestamp
		p.DTS = NoTimestamp
	}
	if !s.stream.Transport {
		return
	}
	p.DTS = Unwrap(p.DTS, s.clock)
	if p.DTS != NoTimestamp {
		s.clock = p.DTS
	}
	p.PTS = Unwrap(p.PTS, s.clock)
	switch {
	case p.PTS == NoTimestamp:
	case p.DTS == NoTimestamp:
		s.clock = p.PTS
	case s.between(p.DTS, p.PTS).Abs() > timing.MaxStep: // no decoder holds a picture so long: the PTS is damaged
		p.PTS = NoTimestamp
	}
}

func (s *sequencer) between(from, to int64) time.Duration {
	return span(to-from, s.stream.TimeBase).floor()
}

func (s *sequencer) addPicture(p *Packet, contents *bitstream.Contents, i int) {
	picture := &contents.Pictures[i]
	f := s.open
	second := picture.Second && s.open != nil
	if second {
		f.parts = append(f.parts, part{s.packets, i})
		f.fields++
		if picture.Epoch == f.cvs {
			f.poc = min(f.poc, picture.Order)
		}
	} else {
		f = s.begin(p, picture, i)
	}
	f.Found = appendFound(f.Found, contents, i, second)
	if second || !picture.Field {
		s.close()
	}
}

func appendFound(found []Found, contents *bitstream.Contents, picture int, second bool) []Found {
	for i := range contents.Messages {
		if m := &contents.Messages[i]; m.Picture == picture {
			found = append(found, Found{Stamp: m.Stamp, Faults: m.Faults, SecondField: second})
		}
	}
	return found
}

// begin opens a frame with picture i of a packet.
func (s *sequencer) begin(p *Packet, picture *bitstream.Picture, i int) *frame {
	s.close()
	f := s.pool.get()
	f.Packet = s.packets
	f.Position = p.Position
	f.Discard = p.Discard
	f.Entry = picture.Entry
	f.Recovers = picture.Recovers
	f.picture = *picture
	f.parts = append(f.parts, part{s.packets, i})
	f.decoded = s.frames
	f.fields = int64(picture.Fields)
	f.cvs = picture.Epoch
	f.poc = picture.Order
	f.pts = NoTimestamp
	f.dts = NoTimestamp
	if i == 0 {
		f.pts = p.PTS
		f.dts = p.DTS
	}
	f.Previous = s.position
	if p.Position >= 0 {
		s.position = p.Position
	}
	if s.access.kind == bitstream.NoEntry {
		s.access.kind = picture.Entry
		s.access.decoded = f.decoded
	}
	f.Found = append(f.Found, s.strays...)
	s.strays = s.strays[:0]
	s.frames++
	s.open = f
	return f
}

// close hands the open frame, if there is one, to the orderer.
func (s *sequencer) close() {
	f := s.open
	if f == nil {
		return
	}
	s.open = nil
	if !f.Discard && s.jumpsAt(f) {
		gap := s.gap
		s.show(true)
		s.timer.placeWaiting()
		s.orderer.restart()
		s.jumping = true
		s.gap = gap
		s.timer.pause = s.pause
		f.restarts = true
	}
	if !f.Discard {
		s.pause = 0
	}
	f.pts = s.decodedCrowd.level(f.pts, s.timer.ticksInField(f), f.restarts || f.Discard)
	f.slot = f.pts
	if f.pts == NoTimestamp {
		f.slot = f.dts
	}
	s.orderer.add(f)
	s.show(false)
}

// show moves frames from the orderer, through the spacer, to the timer.
func (s *sequencer) show(drain bool) {
	for f := s.orderer.next(drain); f != nil; f = s.orderer.next(drain) {
		hasPTS := s.expectsPTS(f)
		if f.pts == NoTimestamp && hasPTS && !s.orderer.inDecodeOrder {
			f.slot = NoTimestamp // a DTS places frames only in a stream that has nothing else
		}
		f.Orphan = s.isOrphan(f)
		f.Jump = s.jumping
		s.jumping = false
		if f.Jump {
			f.gap = s.gap
			s.gap = 0
		}
		f.othersHavePTS = hasPTS
		perField := s.timer.ticksInField(f)
		f.slot = s.shownCrowd.level(f.slot, perField, f.Jump || f.Discard)
		s.spacer.add(f, perField, hasPTS && !s.stream.Live)
	}
	if drain {
		s.spacer.drain()
	}
	for f := s.spacer.next(); f != nil; f = s.spacer.next() {
		s.timer.add(f, f.othersHavePTS)
	}
}

// expectsPTS reports whether the stream has PTS, even if none has come by f.
func (s *sequencer) expectsPTS(f *frame) bool {
	mayBeFirstOverRTP := s.stream.Live && !s.stream.Raw && f.dts == NoTimestamp // FFmpeg gives that neither time stamp
	return s.orderer.highestPTS != NoTimestamp || s.stream.Transport || mayBeFirstOverRTP
}

// isOrphan takes each frame in display order, and reports whether it needs pictures from before the first random access
// point: it is decoded before that, or is a leading picture of an open one.
func (s *sequencer) isOrphan(f *frame) bool {
	e := &s.access
	e.shown = e.shown || (e.kind != bitstream.NoEntry && f.decoded == e.decoded)
	return !e.shown && (e.kind != bitstream.ClosedEntry || f.decoded < e.decoded)
}

// flush ends the stream.
func (s *sequencer) flush() {
	s.drain()
	s.timer.finish()
}

// drain places every frame that has come.
func (s *sequencer) drain() {
	s.close()
	s.show(true)
	s.timer.placeWaiting()
}
