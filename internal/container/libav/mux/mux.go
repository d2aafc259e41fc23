// Package mux writes any container through libavformat, and takes nobody's word that it has.
//
// A [Target] says what an output can carry, and a [Trial] asks the muxer where the table of muxers does not say.
// A [Muxer] is the last stage of a remux. Its bytes go to a destination, which sees the failures that FFmpeg passes
// over.
//
// Below libav it imports only av, muxers and stage.
package mux

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"strconv"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/fault"
	"github.com/mispstamp/mispstamp/internal/live"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
)

// Muxer is an output whose header has been written. It is a [stage.Stage], for packets that have their final times.
type Muxer struct {
	target      *Target
	warn        warn.Func
	context     *astiav.FormatContext // nil once the trailer is written
	destination *destination
	streams     map[*av.Stream]*muxedStream
	order       []*muxedStream // the same, by the muxer's numbers
	rejects     *stage.Rejects
	eventVideo  *av.Stream
	hasFailed   bool
}

type muxedStream struct {
	from      *av.Stream
	to        *astiav.Stream
	isDamaged bool // the demuxer has said so of some packet
	Count
}

// Count is how much of a stream a muxer was given. The packets that it has rejected are not among them, but their bytes
// are.
type Count struct {
	Packets int64
	Bytes   int64
}

// Open creates the output and writes its header. It fills in the streams' time bases and the PIDs of their KLV.
func Open(
	ctx context.Context, target *Target, source av.Source, streams []*av.OutputStream, warnings warn.Func,
) (*Muxer, error) {
	d, err := newDestination(ctx, target)
	if err != nil {
		return nil, err
	}
	m := &Muxer{target: target, warn: warnings, destination: d, streams: map[*av.Stream]*muxedStream{}}
	m.rejects = target.NewRejects(warnings)
	if err := m.open(header{target, source}, streams); err != nil {
		m.freeContext()
		d.free()
		return nil, fault.InFile(target.Output.Label(), err)
	}
	d.opened()
	return m, nil
}

func (m *Muxer) open(h header, streams []*av.OutputStream) error {
	url, err := m.target.Output.URL(m.target.writeMode(h.source.Streams))
	if err != nil {
		return err
	}
	format := m.target.Outer.Name
	m.destination.naming = newNaming(m.target.Output, url)
	own := withoutEvents(streams)
	m.context, err = h.newContext(format, m.destination.naming.url, own)
	if err != nil {
		return err
	}
	if m.target.IsTransport() && slices.ContainsFunc(own, func(s *av.OutputStream) bool { return s.From.IsKLV() }) {
		m.destination.describer = &mpegts.Describer{}
	}
	if len(own) < len(streams) {
		m.destination.events = &isobmff.Events{}
		if format == muxers.DASH {
			m.destination.inband = newInband(m.target.Output.Options, streams)
		}
	}
	if err := m.writeHeader(url, h.defaults(&m.target.Outer, streams)); err != nil {
		return err
	}
	m.settleStreams(own)
	m.settleEvents(streams, own)
	return m.destination.lists.hold(m.context, m.target)
}

func (m *Muxer) writeHeader(url string, defaults shim.Options) error {
	out, d := m.target.Output, m.destination
	needsProtocol, err := d.attach(m.context)
	if err != nil {
		return err
	}
	user, err := stageFiles(out)
	if err != nil {
		return err
	}
	d.naming.addSegmentPattern(defaults, m.target)
	if needsProtocol {
		maps.Copy(defaults, out.ProtocolDefaults())
	}
	options, err := user.Over(defaults)
	if err != nil {
		return err
	}
	defer options.Free()
	if d.events != nil && out.Format == container.MP4 {
		if err := allowEvents(options); err != nil {
			return err
		}
	}
	if needsProtocol {
		if err := d.openProtocol(m.context, url, options); err != nil {
			return err
		}
	}
	if err := av.ForbidKeepAlive(options); err != nil {
		return err
	}
	err = d.watchdog.Connect(func() error { return d.watch.WriteHeader(m.context, options) })
	if err := m.explain(err); err != nil {
		return err
	}
	return av.CheckUsed(options, out.Options, "--out-option")
}

// settleStreams notes what the header has made of the muxer's own streams.
func (m *Muxer) settleStreams(own []*av.OutputStream) {
	for i, s := range own {
		to := m.context.Streams()[i]
		m.streams[s.From] = &muxedStream{from: s.From, to: to}
		m.order = append(m.order, m.streams[s.From])
		s.TimeBase = to.TimeBase()
		s.IsInHeader = to.CodecParameters().MediaType() == astiav.MediaTypeAttachment
		if describer := m.destination.describer; describer != nil && s.From.IsKLV() {
			s.Carriage.PID = m.pidOf(to)
			describer.KLV = append(describer.KLV, s.Carriage)
		}
	}
}

// pidOf returns the PID that the muxer gives a stream.
func (m *Muxer) pidOf(to *astiav.Stream) int {
	const firstFree = 16 // H.222.0 table 2-3
	if to.ID() >= firstFree {
		return to.ID()
	}
	option := cmp.Or(m.target.Output.Options["mpegts_start_pid"], "256")
	start, _ := strconv.ParseInt(option, 0, 16) // the muxer has refused a bad one
	return int(start) + to.Index()
}

// settleEvents gives them the time base of the first video.
func (m *Muxer) settleEvents(streams, own []*av.OutputStream) {
	if m.destination.events == nil {
		return
	}
	video := own[eventCarrier(own)]
	m.eventVideo = video.From
	m.destination.events.TimeBase = stamp.Rational{Num: int64(video.TimeBase.Num()), Den: int64(video.TimeBase.Den())}
	for _, s := range streams {
		if s.IsEvent {
			s.TimeBase = video.TimeBase
		}
	}
}

// Events returns what takes the KLV for emsg boxes, and the video that times them. Both are nil if there is none.
func (m *Muxer) Events() (*isobmff.Events, *av.Stream) { return m.destination.events, m.eventVideo }

// Annotator returns what takes the marks for its playlists, or nil if it writes none.
func (m *Muxer) Annotator() *playlist.Annotator {
	if m.target.Outer.Name != muxers.HLS {
		return nil
	}
	return &m.destination.annotator
}

// Context returns the one that ends the writing. For a live input it outlasts the input's, so that the file is
// finished.
func (m *Muxer) Context() context.Context { return m.destination.ctx }

// Count returns how much of a stream it has been given.
func (m *Muxer) Count(s *av.Stream) Count {
	if muxed := m.streams[s]; muxed != nil {
		return muxed.Count
	}
	return Count{}
}

// Files returns those that hold the packets and can be read back, if there are any.
func (m *Muxer) Files() []string { return m.destination.files() }

// HasFailed reports whether its latest error was in writing, and not for what it was given.
func (m *Muxer) HasFailed() bool { return m.hasFailed }

// IsFinished reports whether its trailer has been written.
func (m *Muxer) IsFinished() bool { return m.context == nil }

// Write implements [stage.Stage].
func (m *Muxer) Write(p av.Packet) error {
	if m.IsFinished() {
		return errors.New("a packet was written after the end of the output")
	}
	s := m.streams[p.Stream]
	s.Packets++
	s.isDamaged = s.isDamaged || p.AV.Flags().Has(astiav.PacketFlagCorrupt)
	s.Bytes += int64(p.AV.Size())
	p.AV.SetStreamIndex(s.to.Index())
	p.AV.SetPos(-1)
	return m.interleave(p.AV)
}

// Flush implements [stage.Stage].
func (m *Muxer) Flush(why stage.Reason) error {
	if why != stage.Outage {
		return m.end(why)
	}
	if err := m.interleave(nil); err != nil {
		return err
	}
	if !m.target.recordsFragments(&m.target.Outer) {
		return nil
	}
	// That ends the fragment. The muxer would then move the next frame to where it takes the last one to end.
	if err := m.explain(m.context.WriteFrame(nil)); err != nil {
		return err
	}
	return errors.WithStack(m.context.PrivateData().Options().Set("movflags", "+frag_discont", 0))
}

// end writes the packets that wait, and then the trailer, which would drop all those after one that is rejected.
func (m *Muxer) end(why stage.Reason) error {
	m.destination.beginIndex()
	err := m.drain()
	if err == nil && why == stage.End {
		accepted := func(s *av.Stream) int64 { return m.Count(s).Packets }
		err = fault.InFile(m.target.Output.Label(), m.rejects.End(accepted))
	}
	if err != nil && !m.target.Output.Live {
		return err
	}
	hasFailed := m.hasFailed
	errFinish := m.finish() // a recording is kept
	m.hasFailed = m.hasFailed || hasFailed
	return cmp.Or(err, errFinish)
}

func (m *Muxer) finish() error {
	if err := m.destination.lists.release(m.context); err != nil {
		return err
	}
	err := m.destination.watchdog.Do(m.context.WriteTrailer)
	if err == nil {
		err = shim.StateOf(m.context).Err
	}
	err = m.explain(err)
	if err != nil && !m.target.Output.Live {
		m.destination.cancel(nil)
	}
	m.freeContext() // some muxers close their last file only now
	if err != nil {
		return err
	}
	if err := m.explain(m.destination.close(m.warn)); err != nil {
		return err
	}
	if d := m.destination.describer; d != nil && d.Grew && m.target.hasByteRanges() {
		return errors.New("the descriptors of its KLV do not fit in segments that are ranges of one file; " +
			"write a file for each")
	}
	return nil
}

// explain returns the cause of the muxer's error, or a failure that it has not told of, or nil.
func (m *Muxer) explain(err error) error {
	cause := m.destination.err()
	m.hasFailed = cause != nil || (err != nil && !errors.Is(err, astiav.ErrInvaliddata))
	if cause == nil && err == nil {
		return nil
	}
	name := m.target.Output.Label()
	if cause == nil {
		cause = live.Explain(name, m.destination.watch.Explain(err))
	}
	return fault.InFile(name, cause)
}

// Interrupt ends whatever the output is waiting for, so that freeing it sends nothing more.
func (m *Muxer) Interrupt() { m.destination.cancel(nil) }

// Free implements [stage.Stage].
func (m *Muxer) Free() {
	if !m.target.Output.Live {
		m.Interrupt() // an upload that the muxer still has open must not end as if it were whole
	}
	m.freeContext()
	m.destination.free()
}

func (m *Muxer) freeContext() {
	if m.context != nil {
		m.context.Free()
		m.context = nil
	}
}
