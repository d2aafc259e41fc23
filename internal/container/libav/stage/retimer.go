package stage

import (
	"slices"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// maxWaitingData bounds the memory of the packets that wait for video which has fallen silent. At one packet to a
// frame it is over two minutes, far longer than an Injector holds video.
const maxWaitingData = 4096

// Retimer gives packets their times in the output. A muxer needs time that only goes forward. So where the input's
// wraps or jumps, all the streams of a program are moved by the same amount, and stay in step.
//
// The KLV and subtitles of a transport stream wait for the video that they were multiplexed with. That is held back
// while it is stamped, and only from it can they learn how far a jump moves them.
type Retimer struct {
	next    Stage
	options RetimeOptions
	streams map[*av.Stream]*retimedStream

	waiting  []av.Packet
	reached  map[int]int64 // by program that has video, the greatest position of that video so far
	revealed tally         // frames that the input hides, and the output cannot
}

// RetimeOptions says how to retime.
type RetimeOptions struct {
	Traits muxers.Traits
	Gaps   track.Gaps
	// Start returns the time of a stream's input, in microseconds, that becomes zero. It is asked about the first
	// stream of each program.
	Start func(*av.Stream) int64
	Warn  warn.Func
}

type retimedStream struct {
	clock   streamClock
	to      astiav.Rational
	packets int64
	delay   int64 // see countFromZero
}

// NewRetimer returns one for streams whose time bases are settled.
func NewRetimer(streams []*av.OutputStream, options RetimeOptions, next Stage) *Retimer {
	r := &Retimer{next: next, options: options, streams: map[*av.Stream]*retimedStream{}, reached: map[int]int64{}}
	programs := map[int]*programClock{}
	for _, s := range streams {
		program := s.From.Program
		if programs[program] == nil {
			programs[program] = &programClock{offset: -options.Start(s.From), near: astiav.NoPtsValue}
		}
		if s.From.IsVideo() {
			r.reached[program] = -1
		}
		clock := newStreamClock(s.From, programs[program], options.Gaps)
		r.streams[s.From] = &retimedStream{clock: clock, to: s.TimeBase}
	}
	return r
}

// Write implements [Stage].
func (r *Retimer) Write(p av.Packet) error {
	s := r.streams[p.Stream]
	if p.Stream.IsVideo() {
		return r.writeVideo(s, p)
	}
	if s.clock.transport && s.clock.sparse && p.HasPTS() {
		if _, hasVideo := r.reached[p.Stream.Program]; hasVideo {
			r.waiting = append(r.waiting, p.Hold())
			return r.release(maxWaitingData)
		}
	}
	s.retime(p)
	return r.next.Write(p)
}

func (r *Retimer) writeVideo(s *retimedStream, p av.Packet) error {
	isHidden := p.AV.Flags().Has(astiav.PacketFlagDiscard)
	if isHidden && (p.AV.Pts() >= 0 || !r.options.Traits.HidesLeadIn) {
		r.revealed.add(p.Stream)
	}
	if s.clock.transport {
		r.reached[p.Stream.Program] = max(r.reached[p.Stream.Program], p.AV.Pos())
	}
	s.retime(p)
	if r.options.Traits.CountsFrames {
		s.countFromZero(p)
	}
	s.packets++
	// The data before this frame goes first, but only now does its program's clock know of any jump.
	if err := r.release(maxWaitingData); err != nil {
		return err
	}
	return r.next.Write(p)
}

func (s *retimedStream) retime(p av.Packet) {
	s.clock.retime(p.AV)
	p.AV.RescaleTs(s.clock.base, s.to)
}

// countFromZero delays a stream whose DTS starts below zero. The muxer would delay the audio with it.
func (s *retimedStream) countFromZero(p av.Packet) {
	if s.packets == 0 && p.HasDTS() {
		s.delay = max(-p.AV.Dts(), 0)
	}
	if p.HasDTS() && p.HasPTS() {
		p.AV.SetDts(p.AV.Dts() + s.delay)
		p.AV.SetPts(p.AV.Pts() + s.delay)
	}
}

// release writes the packets that the video has passed, and as many more as leave at most so many waiting.
func (r *Retimer) release(most int) (err error) {
	excess := len(r.waiting) - most
	r.waiting = slices.DeleteFunc(r.waiting, func(p av.Packet) bool {
		isDue := excess > 0 || p.AV.Pos() <= r.reached[p.Stream.Program]
		excess--
		if err != nil || !isDue {
			return false
		}
		r.streams[p.Stream].retime(p)
		err = writeHeld(r.next, p)
		return true
	})
	return err
}

// TakeWaiting takes out the packets that wait for video.
func (r *Retimer) TakeWaiting() []av.Packet {
	waiting := r.waiting
	r.waiting = nil
	return waiting
}

// PutWaiting takes those of another Retimer, before any is written.
func (r *Retimer) PutWaiting(packets []av.Packet) { r.waiting = packets }

// Flush implements [Stage].
func (r *Retimer) Flush(why Reason) error {
	if err := r.release(0); err != nil {
		return err
	}
	if err := r.next.Flush(why); err != nil || why == Outage {
		return err
	}
	if n := r.revealed.count; n > 0 {
		const message = "the output shows %d frames that the input's edit list hides"
		r.revealed.about(r.options.Warn).Printf(warning.TimingChanged, message, n)
	}
	var jumped tally
	for stream, s := range r.streams {
		if s.clock.hasJumped {
			jumped.add(stream)
		}
	}
	if jumped.count > 0 {
		jumped.inStream(r.options.Warn).Tell(warning.TimingChanged, "the input's time jumps; in the output it runs on")
	}
	return nil
}

// Free implements [Stage].
func (r *Retimer) Free() {
	av.FreeAll(r.waiting)
	r.next.Free()
}
