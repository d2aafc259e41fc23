package track

import (
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
)

// Result is what becomes of one packet.
type Result struct {
	Edits bitstream.Edits
	// PTS and DTS are the packet's own, unwrapped, with missing and repeated ones filled in. They are NoTimestamp
	// only if the stream has no rate.
	PTS, DTS int64
	// Duration is for how long the packet's pictures are shown, or zero if that is not known.
	Duration int64
	// Extradata, if not nil, replaces that which came with the packet.
	Extradata []byte
}

// Stats counts what an Injector has done.
type Stats struct {
	Frames   int64 // all frames
	Stamped  int64 // frames that were given a stamp
	Kept     int64 // frames that kept their own
	Labelled int64 // frames that were given a time code, or kept their own
	Removed  int64 // stamps taken out
}

// Injector decides how each packet of a stream is to be edited.
//
// Push each packet and keep its bytes. Next then gives one Result for each, in the same order, but late: a frame's
// time is known only when its place in display order is.
type Injector struct {
	options   Options
	sequencer sequencer
	retimer   retimer
	timecodes timecodeWriter
	timecode  bitstream.Label // the one in hand
	warnings  warnings
	stats     Stats

	held       []*heldPacket // in the order pushed
	heldBytes  int
	pool       []*heldPacket // for reuse
	lent       *heldPacket   // the one whose Result Next last returned
	lagging    []part        // of the latest frame, if it waits for the next
	previewed  int64         // frames
	hurryUntil int64         // the packets before this one are urgent
	flushed    bool
	ended      bool
}

// NewInjector returns an Injector for a stream.
func NewInjector(stream Stream, options Options) (_ *Injector, err error) {
	if _, defined := stream.Codec.Identifier(options.Unit); !defined && !options.OnlyRecord {
		return nil, errors.Wrapf(ErrNoNano, "it is %s", stream.Codec)
	}
	if options.Timecode.Mode != ContainerTimecode {
		options.Labels = nil
	}
	if options.Timecode, err = options.Timecode.forStream(&stream, options.Labels); err != nil {
		return nil, err
	}
	in := &Injector{
		options:   options,
		retimer:   newRetimer(stream.TimeBase),
		timecodes: timecodeWriter{Timecode: options.Timecode, converter: options.Converter, source: options.Labels},
		warnings:  warnings{onText: options.Warn, onWarning: options.OnWarning},
	}
	if err := in.sequencer.init(stream, options.Rate, options.Timeline); err != nil {
		return nil, err
	}
	in.sequencer.gaps = options.Gaps
	in.sequencer.orderer.byPictures = options.ByPictureOrder
	if options.Timecode.writes() {
		in.sequencer.parser.PrepareLabels()
	}
	return in, nil
}

// Extradata returns what the output is to have in place of the stream's extradata.
// It differs only where an H.264 SPS must announce time code.
func (in *Injector) Extradata(old []byte) ([]byte, error) {
	if !in.options.Timecode.writes() {
		return old, nil
	}
	return bitstream.PrepareExtradata(in.sequencer.stream.Codec, old)
}

// Stats returns the counts so far.
func (in *Injector) Stats() Stats { return in.stats }

// Push takes the next packet. Call [Injector.Next] after it until that returns nil.
func (in *Injector) Push(p Packet) error {
	if len(in.held) >= maxHeldFrames || in.heldBytes > maxHeldBytes {
		return errLookAhead()
	}
	s := &in.sequencer
	number, frames := s.packets, s.frames
	if in.options.Inspect != nil {
		in.options.Inspect(number, p.Data)
	}
	contents, err := s.push(&p)
	if err != nil {
		return err
	}
	if len(contents.Messages) > 0 && in.options.Existing == Fail && in.options.stamps() {
		return errors.WithStack(ErrStamped)
	}
	h := in.hold(number, &p, contents)
	if err := in.holdTimecodes(h, &p, contents); err != nil {
		return err
	}
	h.pending = len(contents.Pictures)
	if contents.Damaged {
		// A capture may well begin in the middle of a frame.
		h.pending = int(s.frames - frames)
		if h.pending == 0 && frames > 0 {
			in.warnings.add(debris, number, 0)
		}
	}
	if in.options.Revise != nil && len(h.pictures) == 0 {
		h.keepPictures(contents)
	}
	replaces := in.options.stamps() && in.options.Existing == Replace
	if replaces || in.options.strips() || in.options.Revise != nil {
		in.stats.Removed += h.remove(noPicture)
	}
	return nil
}

func (in *Injector) hold(number int64, p *Packet, contents *bitstream.Contents) *heldPacket {
	var h *heldPacket
	if n := len(in.pool) - 1; n >= 0 {
		h = in.pool[n]
		in.pool = in.pool[:n]
	} else {
		h = &heldPacket{}
	}
	h.reset(number, p, contents)
	in.held = append(in.held, h)
	in.heldBytes += h.size
	return h
}

// holdTimecodes keeps what it takes to change the time code of a packet's pictures.
func (in *Injector) holdTimecodes(h *heldPacket, p *Packet, contents *bitstream.Contents) (err error) {
	w := &in.timecodes
	if w.Mode == LeaveTimecode {
		return nil
	}
	for i := range contents.Pictures {
		if w.hasOwn(in.sequencer.stream.Codec, &contents.Pictures[i]) && w.writes() && in.options.Existing == Fail {
			return errors.WithStack(ErrLabelled)
		}
	}
	h.keepPictures(contents)
	if len(p.Extradata) > 0 {
		h.Extradata, err = in.Extradata(slices.Clone(p.Extradata))
	}
	return err
}

// Flush ends the stream, after which [Injector.Next] gives the results that are left.
func (in *Injector) Flush() {
	in.flushed = true
	in.sequencer.flush()
}

// Hurry has the packets that are held dealt with as soon as their order is known, for a caller that can hold no more.
func (in *Injector) Hurry() { in.hurryUntil = in.sequencer.packets }

// Drain is for a stream that has fallen silent. It gives up waiting for later frames, but unlike [Injector.Flush]
// lets more packets come.
func (in *Injector) Drain() {
	in.Hurry()
	in.sequencer.drain()
}

// Next returns the result for the oldest packet, which is valid until the next call, or nil if it is not ready.
func (in *Injector) Next() (*Result, error) {
	if in.lent != nil {
		in.pool = append(in.pool, in.lent)
		in.lent = nil
	}
	for len(in.held) > 0 && in.held[0].pending > 0 {
		if done, err := in.advance(); !done {
			return nil, err
		}
	}
	if len(in.held) == 0 {
		return nil, in.end()
	}
	h := in.held[0]
	in.held = slices.Delete(in.held, 0, 1)
	in.heldBytes -= h.size
	in.lent = h
	in.retimer.decode(h)
	h.sortEdits()
	if err := h.fitBundles(); err != nil {
		return nil, errors.WithMessagef(err, "packet %d", h.number)
	}
	return &h.Result, nil
}

func (in *Injector) end() error {
	if !in.flushed || in.ended {
		return nil
	}
	in.ended = true
	in.warnings.sum()
	if in.timecodes.writes() && in.stats.Frames > 0 && in.stats.Labelled == 0 {
		return errors.New("no frame could be given a time code: " +
			"it has no group headers, no parameter sets, or no stamps or labels to take one from")
	}
	if indexed, ok := in.options.Clock.(clock.Indexed); ok {
		return indexed.End(in.stats.Frames)
	}
	return nil
}

// isUrgent reports whether the oldest packet can be held no longer.
func (in *Injector) isUrgent() bool {
	return in.flushed || in.held[0].number < in.hurryUntil ||
		len(in.held) > urgentPackets || in.heldBytes > urgentBytes
}

// advance deals with the next frame in display order, and reports whether it could.
func (in *Injector) advance() (done bool, err error) {
	s := &in.sequencer
	urgent := in.isUrgent()
	f := s.timer.peek(urgent || (s.stream.Live && len(in.held) > maxReorder))
	if f == nil {
		return urgent && in.release(), nil
	}
	f.Urgent = urgent || (s.stream.Live && len(s.timer.shown) > 1)
	in.preview(f.Index)
	if err := in.editFrame(f); err != nil {
		if errors.Is(err, clock.ErrNotYet) && !in.flushed {
			return false, nil
		}
		return false, err
	}
	in.stats.Frames++
	in.warnings.note(f, s.orderer.inDecodeOrder, in.options.Clock != nil)
	in.retimer.show(f, s.orderer.highestPTS != NoTimestamp)
	for i, part := range f.parts {
		in.retimer.present(in.packet(part.packet), f, i)
	}
	in.release() // the frame before
	in.lagging = append(in.lagging, f.parts...)
	if !in.options.Lag {
		in.release()
	}
	s.timer.pop()
	s.pool.put(f)
	return true, nil
}

// release lets go of the frame that lags, and reports whether there was one.
func (in *Injector) release() (found bool) {
	for _, part := range in.lagging {
		in.packet(part.packet).pending--
	}
	found = len(in.lagging) > 0
	in.lagging = in.lagging[:0]
	return found
}

// preview shows a clock that wants it all the frames that are placed, from the one with the next index on.
func (in *Injector) preview(next int64) {
	previewer, ok := in.options.Clock.(clock.Previewer)
	if !ok {
		return
	}
	for ; ; in.previewed++ {
		f := in.sequencer.timer.peekAt(int(in.previewed-next), false)
		if f == nil {
			return
		}
		previewer.Preview(f.Frame.Frame)
	}
}

func (in *Injector) packet(number int64) *heldPacket { return in.held[number-in.held[0].number] }
