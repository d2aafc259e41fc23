package libav

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/storage"
)

// muxer is an output whose header has been written.
type muxer struct {
	name     string
	context  *astiav.FormatContext
	protocol *shim.Protocol // nil if the format opens its own files
	sink     *shim.Bridge   // in place of protocol, with behind
	behind   *storage.FileWriter
	watch    *shim.Watch
	warn     func(string)
	streams  []*outputStream

	needsTimestamps bool
	sameDTSAllowed  bool
	isTransport     bool
	hasStartCodes   bool
	hidesLeadIn     bool // an edit list can hide the frames before the first one shown
	countsFrames    bool // AVI: a packet's place is its DTS, which must not be moved before zero

	klv      klvCarrier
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
	skipped bool // its content is in the header

	isAACInMOV  bool
	reframer    *astiav.BitStreamFilterContext // nil unless the muxer needs another framing
	synchronous bool                           // it is KLV with time stamps
	cells       byte                           // the sequence_number of its next cell
}

func (r *remux) openMuxer(ctx context.Context, kept []*inputStream) (*muxer, error) {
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
		name: r.to.Label(), context: out, watch: r.watch, warn: r.events.Warn,
		needsTimestamps: !flags.Has(astiav.IOFormatFlagNotimestamps),
		sameDTSAllowed:  flags.Has(astiav.IOFormatFlagTsNonstrict),
		isTransport:     r.inner == container.MPEGTS,
		hasStartCodes:   hasStartCodes(r.inner),
		hidesLeadIn:     container.IsMOV(r.inner),
		countsFrames:    r.inner == avi,
	}
	if err := r.writeHeader(ctx, m); err != nil {
		m.free()
		return nil, err
	}
	programs := map[int]*programClock{}
	for i, av := range out.Streams()[:len(kept)] {
		s := kept[i]
		if programs[s.Program] == nil {
			programs[s.Program] = newProgramClock(r.startOf(s))
		}
		reframer, err := r.openStartCodeFilter(s)
		if err != nil {
			m.free()
			return nil, err
		}
		m.streams = append(m.streams, &outputStream{
			from: s, index: i, reframer: reframer, base: av.TimeBase(), lastDTS: astiav.NoPtsValue,
			isAACInMOV:  container.IsMOV(r.to.Format) && av.CodecParameters().CodecID() == astiav.CodecIDAac,
			synchronous: r.synchronous[s.Index],
			clock:       newStreamClock(s, programs[s.Program]),
			skipped:     av.CodecParameters().MediaType() == astiav.MediaTypeAttachment,
		})
	}
	return m, nil
}

// startOf returns, in microseconds, the time of the input that becomes zero. A transport stream starts anywhere, and
// in another container that would be hours of nothing.
func (r *remux) startOf(s *inputStream) int64 {
	start := r.in.context.StartTime()
	if !s.Track.Transport || start == astiav.NoPtsValue || r.inner == r.from {
		return 0
	}
	return start
}

func (r *remux) writeHeader(ctx context.Context, m *muxer) error {
	options, err := r.to.Options.Over(r.muxerDefaults(r.to.Format))
	if err != nil {
		return err
	}
	defer options.Free()
	// An option such as faststart has the muxer read the file back, so that no write may be outstanding.
	if r.to.File() != nil && len(r.to.Options) == 0 {
		m.behind = storage.NewFileWriter(ctx, r.to.File())
		if m.sink, err = shim.WriteTo(m.context, m.behind); err != nil {
			return err
		}
	} else if !WritesOwnFiles(r.to.Format) {
		protocol, err := r.watch.Open(r.url, astiav.IOContextFlagWrite, options)
		if err != nil {
			return r.watch.Explain(err)
		}
		m.protocol = protocol
		protocol.Serve(m.context)
	}
	if err := m.context.WriteHeader(options); err != nil {
		return r.watch.Explain(err)
	}
	return checkUsed(options, r.to.Options, "--out-option")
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
	if err := s.reframe(p); err != nil {
		return err
	}
	s.clock.retime(p)
	p.RescaleTs(s.from.av.TimeBase(), s.base)
	if m.countsFrames && s.from.Kind == container.Video {
		s.countFromZero(p)
	}
	switch {
	case s.from.Kind == container.KLV && m.isTransport:
		return m.klv.write(m, s, p)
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
	s.packets++
	p.SetStreamIndex(s.index)
	p.SetPos(-1)
	if err := m.context.WriteInterleavedFrame(p); err != nil {
		return m.explain(err)
	}
	return nil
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
	if err := m.klv.flush(m); err != nil {
		return err
	}
	err := m.context.WriteTrailer()
	if err == nil {
		err = shim.StateOf(m.context).Err
	}
	if protocol := m.protocol; protocol != nil && err == nil {
		m.protocol, err = nil, protocol.Close()
	}
	if behind := m.behind; behind != nil && err == nil {
		m.behind, err = nil, behind.Close()
	}
	if err != nil {
		return m.explain(err)
	}
	if m.repaired > 0 {
		m.warn(fmt.Sprintf("repaired each DTS that the muxer would have rejected: %d", m.repaired))
	}
	if m.revealed > 0 {
		m.warn(fmt.Sprintf("the output shows %d frames that the input's edit list hides", m.revealed))
	}
	if slices.ContainsFunc(m.streams, func(s *outputStream) bool { return s.clock.jumps > 0 }) {
		m.warn("the input's time jumps; in the output it runs on")
	}
	return nil
}

func (m *muxer) explain(err error) error {
	if m.sink != nil && m.sink.Err() != nil {
		return fault.InFile(m.name, m.sink.Err())
	}
	return fault.InFile(m.name, m.watch.Explain(err))
}

func (m *muxer) free() {
	m.klv.free()
	for _, s := range m.streams {
		if s.reframer != nil {
			s.reframer.Free()
		}
	}
	m.context.Free()
	if m.sink != nil {
		m.sink.Free()
	}
	if m.behind != nil {
		_ = m.behind.Close() // the output has failed already
	}
	if m.protocol != nil {
		_ = m.protocol.Close() // the output has failed already
	}
}
