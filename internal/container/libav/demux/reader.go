package demux

import (
	"cmp"
	"context"
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/muxers"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// reader gives FFmpeg's packets, corrected and whole, from one session after another. Whether there is to be another,
// and when to try for it, is up to the source.
type reader struct {
	ctx     context.Context
	source  *container.Input
	purpose Purpose
	streams *streamTable

	session   *session // the latest that was opened
	isResumed bool     // there has been an outage
	ended     error    // what has ended the session, or the input

	base    int64 // the position at which the session began
	reached int64 // the greatest position, if FFmpeg speaks the protocol
	packets int64
	corrupt int64
}

func newReader(ctx context.Context, source *container.Input, purpose Purpose, streams *streamTable) *reader {
	return &reader{ctx: ctx, source: source, purpose: purpose, streams: streams}
}

// connect opens a session.
func (r *reader) connect() error {
	isAtStart := !r.isResumed
	return r.source.Connect(r.ctx, r.isResumed, func() error {
		if !isAtStart && !r.source.IsSession() {
			r.base = r.source.Stream.Position()
		}
		isAtStart = false
		return r.begin()
	})
}

func (r *reader) begin() error {
	s, err := openSession(r.ctx, r.source, r.purpose)
	if err != nil {
		return err
	}
	r.session = s
	if arrived := s.firstArrival(); !r.isResumed && !arrived.IsZero() {
		r.source.Arrived = arrived
	}
	r.streams.hasGaps = s.opener.playlists.haveGaps()
	r.streams.discover(s.context, r.source)
	if s.isMOV {
		r.findEditedTracks()
	}
	if r.purpose == ForTracks {
		return nil
	}
	s.opener.boxes.scanInput(slices.ContainsFunc(r.streams.public, (*av.Stream).IsKLV))
	return r.streams.addEventStreams(s.opener.boxes.events)
}

// suspend ends a session, and keeps what its streams are.
func (r *reader) suspend() error {
	if err := r.streams.keep(); err != nil {
		return err
	}
	r.isResumed = true
	r.base = r.reached + 1
	r.reached = 0
	r.session.close()
	return nil
}

// resume begins the next session.
func (r *reader) resume() error {
	err := r.connect()
	if err != nil && r.ctx.Err() != nil {
		return context.Cause(r.ctx)
	}
	return err
}

// next fills an empty packet. See [Demuxer.ReadPacket] for its errors.
func (r *reader) next(p *astiav.Packet) (*stream, error) {
	if !r.session.isOpen() && r.ended == nil {
		r.ended = r.resume()
	}
	for r.ended == nil {
		s, err := r.demux(p)
		if err != nil {
			r.ended = err
			break
		}
		if s.correctEdit(p, r.purpose) {
			s.Packets--
			p.Unref()
			continue
		}
		if isWhole, err := r.assemble(s, p); isWhole || err != nil {
			return s, err
		}
	}
	p.Unref()
	for _, s := range r.streams.all {
		if s.realigner.release(p) {
			return s, nil
		}
	}
	if !r.session.isOpen() || !r.source.IsOutage(r.ctx, r.ended) {
		return nil, r.ended
	}
	r.ended = r.suspend()
	if r.ended != nil {
		return nil, r.ended
	}
	return nil, storage.ErrOutage
}

// boxes returns what the session has noted of an MP4's.
func (r *reader) boxes() *boxNotes { return &r.session.opener.boxes }

// demux reads FFmpeg's next packet, and corrects it.
func (r *reader) demux(p *astiav.Packet) (*stream, error) {
	arrived, err := r.session.read(p)
	for errors.Is(err, astiav.ErrEof) && r.session.interruption() == nil && r.endEarliestOfDASH() {
		arrived, err = r.session.read(p)
	}
	if err != nil {
		return nil, explainEnd(r.session, r.streams.all, r.corrupt, err)
	}
	if r.session.opener.isList { // its demuxer goes on after a failure
		if err := r.session.interruption(); err != nil && !storage.Ended(err) {
			return nil, err
		}
	}
	if p.StreamIndex() >= len(r.streams.current) {
		r.streams.discover(r.session.context, r.source)
	}
	s := r.streams.current[p.StreamIndex()]
	if shim.Encryption.OfPacket(p) != nil {
		return nil, container.InStream(s.Index, errors.New("it is encrypted"))
	}
	r.session.opener.structure.notePacket(p.Pos())
	r.correct(s, p)
	if r.session.feed != nil {
		r.takeFromFeed(s, p)
	} else if r.source.IsSession() {
		r.noteArrival(p, arrived)
	}
	r.count(s, p)
	if m := r.session.opener.playlists.of(&s.Stream); m != nil && s.IsVideo() {
		if record := m.maps.takeSets(p.Pos() - r.base); record != nil {
			return s, shim.SetNewExtradata(p, record)
		}
	}
	return s, s.announceSets(p)
}

// endEarliestOfDASH reports whether an end is only that of one stream. The DASH demuxer reads the stream whose latest
// PTS is the earliest, and when that one ends, it ends them all.
func (r *reader) endEarliestOfDASH() bool {
	if r.session.demuxer != muxers.DASH {
		return false
	}
	going := slices.DeleteFunc(slices.Clone(r.streams.all), func(s *stream) bool { return !s.isRead() })
	if len(going) < 2 {
		return false
	}
	at90kHz := func(s *stream) int64 { // as that demuxer compares them
		return astiav.RescaleQ(s.lastPTS, s.AV.TimeBase(), astiav.NewRational(1, 90000))
	}
	earliest := slices.MinFunc(going, func(a, b *stream) int { return cmp.Compare(at90kHz(a), at90kHz(b)) })
	earliest.AV.SetDiscard(astiav.DiscardAll)
	return true
}

// correct puts right what FFmpeg says of a packet.
func (r *reader) correct(s *stream, p *astiav.Packet) {
	if id := shim.PESStreamID.OfPacket(p); len(id) > 0 && id[0] == mpegts.HiddenMetadataID && !s.IsKLV() {
		id[0] = mpegts.MetadataID
	}

	r.packets++
	if r.session.isRTP { // its position is that in an RTP packet, so only the order is known
		p.SetPos(r.packets)
	} else if p.Pos() >= 0 {
		p.SetPos(r.base + p.Pos())
	}

	if s.IsVideo() && r.session.isProbed && r.session.opener.structure.mayBeChained() {
		s.restart.correct(p, shim.ReorderDepth(s.AV))
	}

	// A track of KLV must keep up with video that FFmpeg has delayed.
	if delay := r.boxes().videoDelay; delay > 0 && s.IsKLV() && p.Pts() != astiav.NoPtsValue {
		if video := r.streams.firstVideo(); video != nil {
			p.SetPts(p.Pts() + s.Ticks(video.Duration(delay)))
			p.SetDts(p.Pts())
		}
	}

	// In fragments FFmpeg applies no edit list but for its shift, and hides whatever follows a jump back.
	isInFragment := r.session.isMOV && s.Packets >= s.AV.NbFrames()
	if isInFragment || (r.session.opener.isSegmented() && p.Flags().Has(astiav.PacketFlagDiscard)) {
		flags := p.Flags().Del(astiav.PacketFlagDiscard)
		if s.IsVideo() && p.Pts() < 0 && p.Pts() != astiav.NoPtsValue {
			flags = flags.Add(astiav.PacketFlagDiscard)
		}
		p.SetFlags(flags)
	}
}

// takeFromFeed gives a packet its time, and keeps what RTP has told of it.
func (r *reader) takeFromFeed(s *stream, p *astiav.Packet) {
	frame := r.session.feed.place(p)
	r.source.Link.Up()
	if s.IsVideo() {
		s.dates.noteFrame(p.Pts(), frame)
		r.noteArrival(p, frame.Arrived)
	}
}

// noteArrival tells the source of a packet of a live protocol.
func (r *reader) noteArrival(p *astiav.Packet, arrived time.Time) {
	if arrived.IsZero() {
		arrived = time.Now()
	}
	r.reached = max(r.reached, p.Pos())
	r.source.Arrivals.Note(p.Pos(), arrived)
	r.source.Link.Up()
	if missed := r.session.watch.TakeMissed(); missed > 0 {
		r.source.Link.Lose(missed)
	}
}

func (r *reader) count(s *stream, p *astiav.Packet) {
	if s.IsVideo() && s.Packets > 0 && p.Pts() < s.lastPTS && !r.isResumed { // a sender that restarts goes back too
		s.mayReorder = true
	}
	s.Packets++
	s.covered += p.Duration()
	s.lastPTS = p.Pts()
	if p.Flags().Has(astiav.PacketFlagCorrupt) {
		r.corrupt++
		r.source.Link.Lose(1)
	}
	if p.Pos() > 0 && !r.session.isRTP {
		r.source.Events.Progress(p.Pos())
	}
}

// assemble takes a packet that may be only a part of a unit, and reports whether it has left a whole one in it.
func (r *reader) assemble(s *stream, p *astiav.Packet) (isWhole bool, err error) {
	if r.session.isRTP && s.IsKLV() {
		return s.units.push(p)
	}
	if !r.needsRealigning(s) {
		return true, nil
	}
	isWhole, err = s.realigner.push(p, &s.Track, r)
	// Of the demuxers that may read a transport stream, not all are seen by the tap.
	if s.realigner.takeDoubt() && slices.Contains([]string{container.MPEGTS, muxers.HLS, concat}, r.session.demuxer) {
		r.source.Events.Warn.Stream(s.Index).Printf(warning.UnsurePTS, "stream %d has SEI after a slice and no "+
			"access unit delimiters, so FFmpeg may give frames the wrong PTS, and every stamp may be off; "+
			"give the .ts file itself as the input", s.Index)
	}
	return isWhole, err
}

// needsRealigning reports whether a stream is H.264 or H.265 that FFmpeg's parser may have divided.
func (r *reader) needsRealigning(s *stream) bool {
	if codec := s.Track.Codec; !s.IsVideo() || (codec != bitstream.H264 && codec != bitstream.H265) {
		return false
	}
	// A concat list does not say what its files are.
	looksLikeTransport := s.Track.TimeBase.Den == 90000 && !av.IsConfigurationRecord(s.Track.Extradata)
	return s.Track.Transport || s.Track.Raw || (r.session.demuxer == concat && looksLikeTransport)
}

// videoAfter implements [pesFinder].
func (r *reader) videoAfter(position int64) (next mpegts.VideoStart, known bool) {
	next, known = r.session.opener.tap.VideoAfter(position - r.base)
	next.Position += r.base
	return next, known
}

func (r *reader) close() {
	if r.session != nil {
		r.session.close()
	}
}
