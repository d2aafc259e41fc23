package libav

import (
	"cmp"
	"maps"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// muxer is an output whose header has been written.
type muxer struct {
	name    string
	context *astiav.FormatContext
	outlet  *outlet
	warn    warn.Func
	streams []*outputStream

	needsTimestamps bool
	sameDTSAllowed  bool
	isTransport     bool
	hasStartCodes   bool
	hidesLeadIn     bool // an edit list can hide the frames before the first one shown
	isPlaylist      bool
	hasFragments    bool
	countsBytes     bool // its playlist gives the places of segments in a file
	isPaced         bool // by its packets, because storage does not see a transport stream
	hasFailed       bool // in writing, and not for what it was given
	countsFrames    bool // AVI: a packet's place is its DTS, which must not be moved before zero

	data     dataQueue
	klv      klvCarrier
	events   *eventCarrier // nil unless there is KLV in fragments
	pacer    live.Pacer
	marks    marks
	repaired int64
	revealed int64
}

// outputStream is one stream of a muxer.
type outputStream struct {
	from    *inputStream
	index   int
	base    astiav.Rational
	clock   streamClock
	lastDTS int64 // in base
	lead    int64 // see countFromZero
	packets int64
	bytes   int64
	skipped bool // its content is in the header

	isAACInMOV bool
	reframer   *astiav.BitStreamFilterContext // nil unless the muxer needs another framing
	carriage   *mpegts.Carriage               // of KLV in a transport stream
	asItWas    bool                           // its packets are the input's PES packets
	cells      byte                           // the sequence_number of its next cell
}

func (r *remux) openMuxer(kept []*inputStream, from *astiav.Packet) (*muxer, error) {
	url := r.url
	if strings.HasSuffix(r.to.Format, "segment") { // only the last part of the path is a pattern
		folder, pattern := path.Split(url)
		url = strings.ReplaceAll(folder, "%", "%%") + pattern
	}
	out, err := r.newContext(r.to.Format, url, kept)
	if err != nil {
		return nil, err
	}
	flags := out.OutputFormat().Flags()
	m := &muxer{
		name: r.to.Label(), context: out, outlet: r.outlet, warn: r.events.Warn, data: newDataQueue(kept),
		needsTimestamps: r.needsTimestamps,
		isPaced:         r.to.Paced && (r.packetSize() == 0 || !r.to.TakesBytes()),
		sameDTSAllowed:  flags.Has(astiav.IOFormatFlagTsNonstrict),
		isTransport:     r.inner == container.MPEGTS,
		hasStartCodes:   hasStartCodes(r.inner),
		hidesLeadIn:     container.IsMOV(r.inner),
		countsFrames:    r.inner == avi,
		hasFragments:    r.recordsFragments(r.to.Format),
		isPlaylist:      r.to.Format == hls,
		countsBytes:     strings.Contains(r.to.Options["hls_flags"], "single_file") || r.to.Options["hls_segment_size"] != "",
	}
	describer := &mpegts.Describer{}
	if m.isTransport && slices.ContainsFunc(kept, isKLV) {
		r.outlet.describer = describer
	}
	if slices.ContainsFunc(kept, r.isEvent) {
		m.events = &eventCarrier{Events: &isobmff.Events{}, values: map[*outputStream]string{}}
		r.outlet.events = m.events.Events
	}
	if err = r.writeHeader(m); err == nil {
		err = r.addStreams(m, kept, from, describer)
	}
	if err != nil {
		m.free()
		return nil, err
	}
	return m, nil
}

// addStreams gives a muxer its streams, once the header has settled their time bases. Events have that of the video.
func (r *remux) addStreams(m *muxer, kept []*inputStream, from *astiav.Packet, describer *mpegts.Describer) error {
	programs, own := map[int]*programClock{}, slices.DeleteFunc(slices.Clone(kept), r.isEvent)
	isVideo := func(s *inputStream) bool { return s.av.CodecParameters().MediaType() == astiav.MediaTypeVideo }
	video := max(slices.IndexFunc(own, isVideo), 0)
	for i, s := range kept {
		av := m.context.Streams()[map[bool]int{false: slices.Index(own, s), true: video}[r.isEvent(s)]]
		if programs[s.Program] == nil {
			programs[s.Program] = newProgramClock(r.startOf(s, from))
		}
		reframer, err := r.openStartCodeFilter(s)
		if err != nil {
			return err
		}
		m.streams = append(m.streams, &outputStream{
			from: s, index: av.Index(), reframer: reframer, base: av.TimeBase(), lastDTS: astiav.NoPtsValue,
			isAACInMOV: container.IsMOV(r.inner) && r.to.Format != dash && av.CodecParameters().CodecID() == astiav.CodecIDAac,
			clock:      newStreamClock(s, programs[s.Program], r.to.Gaps),
			skipped:    av.CodecParameters().MediaType() == astiav.MediaTypeAttachment,
		})
		switch to := m.streams[i]; {
		case r.isEvent(s):
			m.events.addStream(to, r.isSynchronous(s))
		case s.Kind == container.KLV:
			to.carriage, to.asItWas = r.carriageOf(s)
			to.carriage.PID, describer.KLV = r.pidOf(av), append(describer.KLV, to.carriage)
		case m.events != nil && s == own[video]:
			m.events.video, m.events.TimeBase = to, stamp.Rational{Num: int64(to.base.Num()), Den: int64(to.base.Den())}
		}
	}
	return nil
}

// startOf returns, in microseconds, the time of the input that becomes zero. A transport stream starts anywhere, and
// in another container that would be hours of nothing. So would the time before a packet that the output begins from.
func (r *remux) startOf(s *inputStream, from *astiav.Packet) int64 {
	switch start := r.in.context.StartTime(); {
	case s.Track.Transport && r.inner == r.from:
	case from != nil && from.Dts() != astiav.NoPtsValue:
		return astiav.RescaleQ(from.Dts(), r.in.streams[from.StreamIndex()].av.TimeBase(), microseconds)
	case s.Track.Transport && start != astiav.NoPtsValue:
		return start
	}
	return 0
}

func (r *remux) writeHeader(m *muxer) (err error) {
	o, opened := r.outlet, WritesOwnFiles(r.to.Format)
	o.watch.Serve(m.context, o)
	if !opened {
		if opened, err = o.open(m.context, r.packetSize()); err != nil {
			return err
		}
	}
	user, err := r.stageFiles()
	if err != nil {
		return err
	}
	defaults := r.muxerDefaults(r.to.Format)
	if !opened {
		maps.Copy(defaults, r.to.ProtocolDefaults())
	}
	options, err := user.Over(defaults)
	if err != nil {
		return err
	}
	defer options.Free()
	if m.events != nil && r.to.Format == container.MP4 {
		if err := r.allowEvents(options); err != nil {
			return err
		}
	}
	if !opened {
		if o.protocol, err = o.watch.Open(r.url, astiav.IOContextFlagWrite, options, r.defaults); err != nil {
			return live.Explain(r.url, err)
		}
		o.protocol.Serve(m.context)
	}
	if err := forbidKeepAlive(options); err != nil {
		return err
	}
	if err := m.explain(m.context.WriteHeader(options)); err != nil {
		return err
	}
	return checkUsed(options, r.to.Options, "--out-option")
}

// packetSize returns the size of the output's packets, if it is a transport stream, and else zero.
func (r *remux) packetSize() int {
	switch {
	case r.to.Format != container.MPEGTS:
		return 0
	case r.isBluray():
		return 192
	}
	return 188
}

// write takes over the contents of a packet, whose time stamps are in the time base of the input.
func (m *muxer) write(s *outputStream, p *astiav.Packet) error {
	if s.skipped {
		p.Unref()
		return nil
	}
	if p.Flags().Has(astiav.PacketFlagDiscard) && s.from.Kind == container.Video && (p.Pts() >= 0 || !m.hidesLeadIn) {
		m.revealed++
	}
	if m.hasStartCodes && p.Flags().Has(astiav.PacketFlagCorrupt) && lengthSize(s.from) > 0 {
		if err := fitLengths(p, lengthSize(s.from)); err != nil || p.Size() == 0 {
			p.Unref()
			return err
		}
	}
	if s.from.IsAsynchronous && m.isTransport && !s.from.needsPTS {
		p.SetPts(astiav.NoPtsValue)
		p.SetDts(astiav.NoPtsValue)
	}
	s.from.needsPTS = false
	if err := s.reframe(p); err != nil {
		return err
	}
	return m.data.write(m, s, p)
}

// retime gives a packet its time in the output.
func (m *muxer) retime(s *outputStream, p *astiav.Packet) {
	s.clock.retime(p)
	p.RescaleTs(s.from.av.TimeBase(), s.base)
	m.placeMarks(s, p)
	if m.countsFrames && s.from.Kind == container.Video {
		s.countFromZero(p)
	}
}

// send writes a packet that has its time in the output.
func (m *muxer) send(s *outputStream, p *astiav.Packet) error {
	switch {
	case s.from.Kind == container.KLV && m.isTransport:
		return m.klv.write(m, s, p)
	case s.from.Kind == container.KLV && m.events != nil:
		m.events.write(s, p)
		return nil
	case s.from.Kind == container.Video || s.from.Kind == container.OtherVideo:
		if err := m.klv.beforeVideo(m, s, p); err != nil {
			return err
		}
	}
	return m.interleave(s, p)
}

// countFromZero delays a stream whose DTS starts below zero. The muxer would delay the audio with it.
func (s *outputStream) countFromZero(p *astiav.Packet) {
	if s.packets == 0 && p.Dts() != astiav.NoPtsValue {
		s.lead = max(-p.Dts(), 0)
	}
	if p.Dts() != astiav.NoPtsValue && p.Pts() != astiav.NoPtsValue {
		p.SetDts(p.Dts() + s.lead)
		p.SetPts(p.Pts() + s.lead)
	}
}

func (m *muxer) interleave(s *outputStream, p *astiav.Packet) error {
	if m.repair(s, p) && m.needsTimestamps {
		m.repaired++
	}
	s.packets, s.bytes = s.packets+1, s.bytes+int64(p.Size())
	if m.events != nil && s == m.events.video {
		m.events.noteFrame(p)
	}
	p.SetStreamIndex(s.index)
	p.SetPos(-1)
	if m.isPaced && s == m.marks.stream {
		if err := m.pacer.Wait(m.outlet.ctx, time.Duration(astiav.RescaleQ(p.Dts(), s.base, microseconds))*time.Microsecond); err != nil {
			return err
		}
	}
	return m.explain(m.context.WriteInterleavedFrame(p))
}

// breakOff writes what the muxer holds.
func (m *muxer) breakOff() error {
	if err := cmp.Or(m.data.release(m, 0), m.explain(m.context.WriteInterleavedFrame(nil))); err != nil || !m.hasFragments {
		return err
	}
	// That ends the fragment. The muxer would then move the next frame to where it takes the last one to end.
	if err := m.explain(m.context.WriteFrame(nil)); err != nil {
		return err
	}
	return errors.WithStack(m.context.PrivateData().Options().Set("movflags", "+frag_discont", 0))
}

// repair changes time stamps that the muxer would reject, as the ffmpeg command does, and reports whether it did.
func (m *muxer) repair(s *outputStream, p *astiav.Packet) (changed bool) {
	pts, dts := p.Pts(), p.Dts()
	least := s.lastDTS
	if least != astiav.NoPtsValue && !m.sameDTSAllowed && !s.clock.sparse {
		least++
	}
	switch {
	case dts != astiav.NoPtsValue:
	case pts != astiav.NoPtsValue:
		dts = pts
	case least != astiav.NoPtsValue:
		dts = least
	default:
		dts = 0
	}
	if pts == astiav.NoPtsValue && (s.from.Kind != container.OtherVideo || !m.countsFrames) {
		pts = dts
	}
	if pts != astiav.NoPtsValue && dts > pts {
		dts, changed = pts, true
	}
	if dts < least {
		dts, changed = least, true
	}
	if pts != astiav.NoPtsValue {
		p.SetPts(max(pts, dts))
	}
	p.SetDts(dts)
	s.lastDTS = dts
	return changed
}

func (m *muxer) finish() error {
	if err := cmp.Or(m.data.release(m, 0), m.klv.flush(m)); err != nil {
		return err
	}
	if m.events != nil {
		m.events.place(true)
		m.events.End()
	}
	if m.outlet.sink != nil {
		m.outlet.sink.BeginIndex()
	}
	err := m.context.WriteTrailer()
	if err == nil {
		err = shim.StateOf(m.context).Err
	}
	if err := m.explain(err); err != nil {
		return err
	}
	m.free() // some muxers close their last file only now
	if err := m.explain(m.outlet.close(m.warn)); err != nil {
		return err
	}
	if m.events != nil && m.events.Left() > 0 {
		m.warn.Printf(warning.DataDropped, "KLV packets that came after the last fragment, and are lost: %d", m.events.Left())
	}
	if d := m.outlet.describer; d != nil && d.Grew && m.countsBytes {
		return errors.New("the descriptors of its KLV do not fit in segments that are ranges of one file; write a file for each")
	}
	if m.outlet.annotator.Misplaced {
		m.warn.Tell(warning.TimingChanged, "a discontinuity of the input's playlist lies inside a segment of the output, and is marked at the next; leave hls_time out")
	}
	if m.repaired > 0 {
		m.warn.Printf(warning.TimingChanged, "repaired each DTS that the muxer would have rejected: %d", m.repaired)
	}
	if m.revealed > 0 {
		m.warn.Printf(warning.TimingChanged, "the output shows %d frames that the input's edit list hides", m.revealed)
	}
	if slices.ContainsFunc(m.streams, func(s *outputStream) bool { return s.clock.jumps > 0 }) {
		m.warn.Tell(warning.TimingChanged, "the input's time jumps; in the output it runs on")
	}
	return nil
}

// explain returns the cause of the muxer's error, or a failure that it has not told of, or nil.
func (m *muxer) explain(err error) error {
	cause := m.outlet.err()
	if m.hasFailed = cause != nil || (err != nil && !errors.Is(err, astiav.ErrInvaliddata)); cause != nil || err == nil {
		return fault.InFile(m.name, cause)
	}
	return fault.InFile(m.name, live.Explain(m.name, m.outlet.watch.Explain(err)))
}

func (m *muxer) free() {
	if m.context == nil {
		return
	}
	freeAll(&m.data.waiting)
	freeAll(&m.klv.waiting)
	if m.events != nil {
		freeAll(&m.events.waiting)
	}
	for _, s := range m.streams {
		if s.reframer != nil {
			s.reframer.Free()
		}
	}
	m.context.Free()
	m.context = nil
}
