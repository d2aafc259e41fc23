package stage

import (
	"math"
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const (
	// maxAudioDelay is how long after a key frame the audio that is due before it may still come. A transport stream
	// holds no data back for longer (H.222.0 2.4.2.6).
	maxAudioDelay = time.Second
	// maxHeldForName bounds the memory of the packets that wait while no frame has a stamp to name the first file by.
	maxHeldForName = 1 << 15
)

// OpenNext opens the next file of a series, given its time and the key frame that it begins with. For the first file
// that may be nil.
type OpenNext func(first time.Time, key *av.Packet) (File, error)

// Segmenter writes one file after another, and cuts where a [container.Segmenter] says. After the key frame that begins
// the next file, the one before still gets the audio that is due before that, which is often multiplexed late.
type Segmenter struct {
	cuts container.Segmenter
	open OpenNext
	file File // nil before the first
	side timing.SideFinder
	err  error // once a file could not be begun

	// What waits for the next file:
	held  []av.Packet
	key   *av.Packet // the first of them, unless that is the first file
	first time.Time
}

// NewSegmenter returns one, which must come after a [Stamper].
func NewSegmenter(cuts container.Segmenter, open OpenNext) *Segmenter {
	return &Segmenter{cuts: cuts, open: open}
}

// Write implements [Stage].
func (s *Segmenter) Write(p av.Packet) error {
	if s.err != nil {
		return s.err
	}
	notePosition(&s.side, p)
	var first time.Time
	var cuts bool
	if p.IsStamped {
		first, cuts = s.cuts.Cuts(&p.Stream.Stream, p.Number, true)
	}
	since := s.sinceKey(p)
	if cuts || since > maxAudioDelay || since < -timing.MaxStep {
		if err := s.beginNext(); err != nil {
			return err
		}
	}
	if !cuts && s.isOfCurrentFile(p, since) {
		return s.file.Write(p)
	}

	s.held = append(s.held, p.Hold())
	if cuts {
		s.key = new(s.held[len(s.held)-1])
		s.first = first
	}
	if len(s.held) > maxHeldForName {
		return errors.Errorf("no frame has a stamp to name a file by within %d packets", maxHeldForName)
	}
	if s.file != nil && slices.ContainsFunc(s.file.Streams(), s.isAwaited) {
		return nil
	}
	return s.beginNext()
}

// sinceKey returns how long after the next file's key frame a packet is decoded, or zero if that cannot be told.
func (s *Segmenter) sinceKey(p av.Packet) time.Duration {
	if s.key == nil || !s.key.HasDTS() || !p.HasDTS() {
		return 0
	}
	base := p.Stream.AV.TimeBase()
	zero := astiav.RescaleQ(s.key.AV.Dts(), s.key.Stream.AV.TimeBase(), base)
	at := p.AV.Dts()
	if p.Stream.Track.Transport {
		at = track.Unwrap(at, zero)
	}
	return av.ToDuration(at-zero, base)
}

func (s *Segmenter) isOfCurrentFile(p av.Packet, sinceKey time.Duration) bool {
	switch {
	case s.file == nil:
		return false
	case s.key == nil:
		return true
	case s.holds(p.Stream): // a stream's packets stay in order
		return false
	}
	// KLV with no time waits in the file for its frame, and follows that if it is in the next.
	return sinceKey < 0 || (p.Stream.IsKLV() && !p.HasDTS())
}

func (s *Segmenter) holds(stream *av.Stream) bool {
	return slices.ContainsFunc(s.held, func(p av.Packet) bool { return p.Stream == stream })
}

// isAwaited reports whether a stream may still have packets for the current file.
func (s *Segmenter) isAwaited(stream *av.OutputStream) bool {
	return !stream.From.IsSparse() && !s.holds(stream.From)
}

// beginNext begins the next file with what waits for it, if anything does and its name is known.
func (s *Segmenter) beginNext() error {
	if len(s.held) == 0 {
		return nil
	}
	var waiting Waiting
	if s.file != nil {
		waiting = s.file.TakeWaiting(s.firstKLVOfNext())
	} else {
		first, known := s.cuts.First()
		if !known {
			return nil
		}
		s.first = first
	}
	defer s.freeHeld()
	s.err = s.replaceFile()
	if s.err != nil {
		av.FreeAll(waiting.Data)
		av.FreeAll(waiting.KLV)
		return s.err
	}
	s.file.PutWaiting(waiting)
	for _, p := range s.held {
		if err := s.file.Write(p); err != nil {
			return err
		}
	}
	return nil
}

// firstKLVOfNext returns the position from which asynchronous KLV that has no frame yet belongs to the next file.
func (s *Segmenter) firstKLVOfNext() int64 {
	if s.side.Side() == timing.AfterFrame {
		return s.key.AV.Pos()
	}
	return math.MinInt64
}

func (s *Segmenter) replaceFile() error {
	if s.file != nil {
		if err := s.file.Flush(End); err != nil {
			return err
		}
		s.file.Free()
	}
	var err error
	s.file, err = s.open(s.first, s.key)
	return err
}

func (s *Segmenter) freeHeld() {
	av.FreeAll(s.held)
	s.held = nil
	s.key = nil
}

// Flush implements [Stage].
func (s *Segmenter) Flush(why Reason) error {
	if why != Failure {
		if err := s.beginNext(); err != nil {
			return err
		}
	}
	if s.file == nil {
		return nil
	}
	return s.file.Flush(why)
}

// Free implements [Stage].
func (s *Segmenter) Free() {
	s.freeHeld()
	if s.file != nil {
		s.file.Free()
	}
}

// notePosition shows a finder a packet, if that is video or KLV.
func notePosition(side *timing.SideFinder, p av.Packet) {
	if p.Stream.IsVideo() {
		side.AddFrame(p.AV.Pos())
	} else if p.Stream.IsKLV() {
		side.AddKLV(p.AV.Pos(), p.HasPTS())
	}
}
