package track

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/pkg/errors"
)

// sequencer is the part that the Injector and the Extractor share. Packets go in, and its timer gives out frames.
type sequencer struct {
	stream   Stream
	thorough bool
	parser   *bitstream.Parser
	orderer  orderer
	timer    timer
	pool     pool

	packets, frames int64
	open            *frame  // a first field that awaits its partner
	strays          []Found // stamps from packets without a picture, which go to the next frame
	clock           int64   // the latest time stamp, for unwrapping
	previous        struct {
		dts, order, epoch int64
	}
	position int64    // the latest that is known
	entry    struct { // the first frame at which a decoder can start
		kind    bitstream.Entry
		decoded int64
		shown   bool
	}
	jumping bool // the next frame shown is the first after a jump
}

func (s *sequencer) init(stream Stream, rate stamp.Rational, timeline *Timeline, thorough bool) (err error) {
	if !stream.TimeBase.IsKnown() {
		return errors.Errorf("%s is not a usable time base", stream.TimeBase)
	}
	if rate != (stamp.Rational{}) && !rate.IsKnown() {
		return errors.Errorf("%s is not a usable frame rate", rate)
	}
	if timeline == nil {
		timeline = &Timeline{}
	}
	timeline.unheard++
	*s = sequencer{
		stream: stream, thorough: thorough, clock: NoTimestamp, position: -1,
		orderer: newOrderer(stream.Transport || stream.Live),
		timer:   timer{stream: stream, rate: rate, timeline: timeline, slot: NoTimestamp},
	}
	s.previous.dts = NoTimestamp
	s.parser, err = bitstream.NewParser(stream.Codec, stream.Extradata)
	return err
}

// push reads a packet, and puts its time stamps right. The contents are valid until the next call.
func (s *sequencer) push(p *Packet) (*bitstream.Contents, error) {
	s.parser.Configure(p.Extradata)
	contents, err := s.parser.Parse(p.Data, s.thorough && !p.Searched)
	if err != nil {
		return nil, err
	}
	s.cleanTimestamps(p)
	// Without a time stamp of its own, or before any frame of a capture, damage is not a frame but part of one.
	if contents.Damaged && (p.PTS != NoTimestamp || p.DTS != NoTimestamp) && (s.frames > 0 || !s.stream.Transport) {
		f := s.begin(p, &bitstream.Picture{Fields: 2}, 0)
		f.Damaged = true
		s.close()
	}
	for i := range contents.Pictures {
		s.addPicture(p, contents, i)
	}
	if len(contents.Pictures) == 0 && len(s.strays) == 0 {
		s.strays = appendFound(s.strays, contents, -1, false)
	}
	s.packets++
	return contents, nil
}

func (s *sequencer) cleanTimestamps(p *Packet) {
	if s.stream.Raw {
		p.PTS, p.DTS = NoTimestamp, NoTimestamp
	}
	if !s.stream.Transport {
		return
	}
	if p.DTS = Unwrap(p.DTS, s.clock); p.DTS != NoTimestamp {
		s.clock = p.DTS
	}
	p.PTS = Unwrap(p.PTS, s.clock)
	switch {
	case p.PTS == NoTimestamp:
	case p.DTS == NoTimestamp:
		s.clock = p.PTS
	case s.between(p.DTS, p.PTS).Abs() > maxGap: // no decoder holds a picture so long: the PTS is damaged
		p.PTS = NoTimestamp
	}
}

func (s *sequencer) between(from, to int64) time.Duration {
	return span(to-from, s.stream.TimeBase).floor()
}

func (s *sequencer) addPicture(p *Packet, contents *bitstream.Contents, i int) {
	picture := &contents.Pictures[i]
	f, second := s.open, picture.Second && s.open != nil
	if second {
		f.parts = append(f.parts, part{s.packets, i})
		f.fields++
		if picture.Epoch == f.epoch {
			f.order = min(f.order, picture.Order)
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
	f.Packet, f.Position, f.Discard = s.packets, p.Position, p.Discard
	f.picture, f.parts = *picture, append(f.parts, part{s.packets, i})
	f.decoded, f.fields, f.epoch, f.order = s.frames, int64(picture.Fields), picture.Epoch, picture.Order
	f.pts, f.dts = NoTimestamp, NoTimestamp
	if i == 0 {
		f.pts, f.dts = p.PTS, p.DTS
	}
	f.Previous = s.position
	if p.Position >= 0 {
		s.position = p.Position
	}
	if s.entry.kind == bitstream.NoEntry {
		s.entry.kind, s.entry.decoded = picture.Entry, f.decoded
	}
	f.Found, s.strays = append(f.Found, s.strays...), s.strays[:0]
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
		s.show(true)
		s.timer.placeWaiting()
		s.orderer.restart()
		s.jumping = true
	}
	f.slot = f.pts
	if f.pts == NoTimestamp {
		f.slot = f.dts
	}
	s.orderer.add(f)
	s.show(false)
}

// jumpsAt reports whether the container's time breaks off before f.
func (s *sequencer) jumpsAt(f *frame) bool {
	before := s.previous
	s.previous.order, s.previous.epoch = f.order, f.epoch
	if f.dts == NoTimestamp {
		jumps := s.jumpsByPTS(f)
		if jumps { // the next DTS would tell of the same jump again
			s.previous.dts = NoTimestamp
		}
		return jumps
	}
	s.previous.dts = f.dts
	if before.dts == NoTimestamp {
		return false
	}
	step := s.between(before.dts, f.dts)
	if step >= 0 {
		return s.stream.Transport && step > maxGap
	}
	// A demuxer that has to guess the DTS lets it go back where the pictures do, and so does a careless muxer.
	reordering := f.picture.B && f.epoch == before.epoch && f.order < before.order && step > -time.Second
	return !reordering && (f.pts == NoTimestamp || f.pts <= s.orderer.highestPTS)
}

// jumpsByPTS serves for a frame with no DTS, whose PTS may go back as far as reordering explains.
func (s *sequencer) jumpsByPTS(f *frame) bool {
	if f.pts == NoTimestamp || s.orderer.highestPTS == NoTimestamp {
		return false
	}
	step := s.between(s.orderer.highestPTS, f.pts)
	inOrder := f.picture.ReorderKnown && f.picture.Reorder == 0 && !f.picture.B
	return step < -maxGap || (step < 0 && inOrder) || (step > maxGap && s.stream.Transport)
}

// show moves frames from the orderer to the timer.
func (s *sequencer) show(drain bool) {
	for f := s.orderer.next(drain); f != nil; f = s.orderer.next(drain) {
		// A DTS places frames only in a stream that has nothing else.
		hasPTS := s.orderer.highestPTS != NoTimestamp || s.stream.Transport
		if f.pts == NoTimestamp && hasPTS && !s.orderer.misleading {
			f.slot = NoTimestamp
		}
		f.Jump, f.Orphan, s.jumping = s.jumping, s.isOrphan(f), false
		s.timer.add(f, hasPTS)
	}
}

// isOrphan takes each frame in display order.
func (s *sequencer) isOrphan(f *frame) bool {
	e := &s.entry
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
