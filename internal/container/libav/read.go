package libav

import (
	"cmp"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// retryPause is how long to wait for a live demuxer that has nothing yet.
const retryPause = 2 * time.Millisecond

// Read implements [container.Reader].
func (in *Input) Read() (container.Packet, error) {
	for {
		in.packet.Unref()
		s, err := in.readPacket(in.packet)
		if err != nil {
			return container.Packet{}, err
		}
		in.dropGuessedDTS(s, in.packet)
		if s.Kind == container.Video || s.Kind.IsMetadata() {
			return in.view(s, in.packet), nil
		}
		s.av.SetDiscard(astiav.DiscardAll)
	}
}

// dropGuessedDTS takes away one that the container does not have, if FFmpeg knows too little to get it right.
func (in *Input) dropGuessedDTS(s *inputStream, p *astiav.Packet) {
	if in.unprobed || (in.isRTP && s.mayReorder) {
		p.SetDts(astiav.NoPtsValue)
	}
}

// view returns a packet as a [container.Reader] gives it.
func (in *Input) view(s *inputStream, p *astiav.Packet) container.Packet {
	packet := container.Packet{Stream: &s.Stream, Packet: astiavbsf.View(p)}
	if s.Kind == container.KLV && hasCells(p) {
		in.joined = mpegts.JoinCells(append(in.joined[:0], packet.Data...))
		packet.Data = in.joined
	}
	if s.Kind == container.KLV && (in.isMOV || s.beside != nil) { // it may lie far from its frame
		packet.Position = -1
	}
	return packet
}

// readPacket reads the next packet of any stream. It returns [io.EOF] at the end, also of a file that is cut short,
// and [storage.ErrOutage] once between two sessions.
func (in *Input) readPacket(p *astiav.Packet) (*inputStream, error) {
	s, err := in.withEvents(p)
	if err == nil {
		in.date(s, p)
		s.given++
	}
	return s, err
}

func (in *Input) nextPacket(p *astiav.Packet) (*inputStream, error) {
	if in.watch == nil && in.ended == nil {
		in.ended = in.resume()
	}
	for in.ended == nil {
		var s *inputStream
		if s, in.ended = in.demux(p); in.ended != nil {
			break
		}
		var whole bool
		var err error
		if in.isRTP && s.Kind == container.KLV {
			whole, err = s.joinUnit(p)
		} else {
			whole, err = s.recutter.recut(s, p, in)
		}
		if whole || err != nil {
			return s, err
		}
	}
	p.Unref()
	if s := in.release(p); s != nil {
		return s, nil
	}
	if in.watch != nil && in.isOutage(in.ended) {
		in.ended = in.suspend()
		return nil, cmp.Or(in.ended, storage.ErrOutage)
	}
	return nil, in.ended
}

// correct puts right what a demuxer says of a packet.
func (in *Input) correct(s *inputStream, p *astiav.Packet) {
	if id := shim.PESStreamID.OfPacket(p); len(id) > 0 && id[0] == mpegts.HiddenMetadataID && s.Kind != container.KLV {
		id[0] = mpegts.MetadataID
	}
	if in.read++; in.isRTP { // its position is that in an RTP packet, so only the order is known
		p.SetPos(in.read)
	} else if p.Pos() >= 0 {
		p.SetPos(in.base + p.Pos())
	}
	if isKLV(s) && in.files.lateness > 0 {
		in.keepUpWithVideo(s, p)
	}
	// In fragments the demuxer applies no edit list but for its shift, and hides whatever follows a jump back.
	if (in.isMOV && s.packets >= s.av.NbFrames()) || (in.files.isSegmented() && p.Flags().Has(astiav.PacketFlagDiscard)) {
		flags := p.Flags().Del(astiav.PacketFlagDiscard)
		if s.Kind == container.Video && p.Pts() < 0 && p.Pts() != astiav.NoPtsValue {
			flags = flags.Add(astiav.PacketFlagDiscard)
		}
		p.SetFlags(flags)
	}
}

func (in *Input) demux(p *astiav.Packet) (*inputStream, error) {
	if in.watchdog != nil {
		in.watchdog.Reset(in.source.SilenceTimeout())
		defer in.watchdog.Stop()
	}
	arrived, err := in.readFrame(p)
	for err != nil && in.interruption() == nil && in.mayGoOn(err) {
		err = in.context.ReadFrame(p)
	}
	if err != nil {
		return nil, in.end(err)
	}
	if in.files.isList { // its demuxer goes on after a failure
		if err := in.interruption(); err != nil && !storage.Ended(err) {
			return nil, err
		}
	}
	if p.StreamIndex() >= len(in.current) {
		in.discover()
	}
	s := in.current[p.StreamIndex()]
	p.SetStreamIndex(s.Index)
	if shim.Encryption.OfPacket(p) != nil {
		return nil, container.InStream(s.Index, errors.New("it is encrypted"))
	}
	if in.correct(s, p); in.isSession() {
		in.noteArrival(p, arrived)
	}
	s.mayReorder = s.mayReorder || (s.Kind == container.Video && p.Pts() < s.lastPTS && s.packets > 0 && in.kept == nil)
	s.packets, s.covered, s.lastPTS = s.packets+1, s.covered+p.Duration(), p.Pts()
	if p.Flags().Has(astiav.PacketFlagCorrupt) {
		in.corrupt++
		in.source.Link.Lose(1)
	}
	if p.Pos() > 0 && !in.isRTP {
		in.source.Events.Progress(p.Pos())
	}
	return s, s.announceSets(p)
}

// mayGoOn reports whether it is worth reading again after an error.
func (in *Input) mayGoOn(err error) bool {
	if errors.Is(err, astiav.ErrEagain) {
		time.Sleep(retryPause)
		return true
	}
	if !errors.Is(err, astiav.ErrEof) || in.demuxer != dash {
		return false
	}
	// The DASH demuxer reads the stream whose latest PTS is the earliest, and when that one ends, it ends them all.
	going := slices.DeleteFunc(slices.Clone(in.streams), func(s *inputStream) bool { return s.av.Discard() == astiav.DiscardAll })
	if len(going) < 2 {
		return false
	}
	ended := slices.MinFunc(going, func(a, b *inputStream) int { return cmp.Compare(a.ticks(), b.ticks()) })
	ended.hasEnded = true
	ended.av.SetDiscard(astiav.DiscardAll)
	return true
}

// ticks returns the PTS of a stream's latest packet at 90 kHz.
func (s *inputStream) ticks() int64 {
	return astiav.RescaleQ(s.lastPTS, s.av.TimeBase(), astiav.NewRational(1, 90000))
}

// IsInvalidData reports whether a demuxer could make no sense of what it read.
func IsInvalidData(err error) bool { return errors.Is(err, astiav.ErrInvaliddata) }

// end tells the end of the input from a failure to read it, and reports the damage that the demuxer got past.
func (in *Input) end(err error) error {
	state := shim.StateOf(in.context)
	switch {
	case in.interruption() != nil:
		return in.interruption()
	case in.source.Live && !errors.Is(err, astiav.ErrEof):
		return storage.Stopped(in.watch.Explain(err))
	case state.Err != nil && !errors.Is(state.Err, astiav.ErrEof):
		return errors.WithMessage(state.Err, "reading failed")
	case !errors.Is(err, astiav.ErrEof) && !state.AtEnd:
		return errors.WithMessagef(in.watch.Explain(err), "it cannot be read past byte %d", state.Position)
	}
	entry := in.watch.TakeLog()
	logged := entry.Text
	if logged == "" && !errors.Is(err, astiav.ErrEof) {
		logged = err.Error()
	}
	if err := in.checkList(); err != nil {
		return err
	}
	in.reportDamage(logged, entry.Kind)
	in.checkIndex()
	return io.EOF
}

// checkList makes sure that a playlist or a manifest has been read to its end.
func (in *Input) checkList() error {
	for _, s := range in.streams {
		if id := s.av.ID(); id >= 0 && id < len(in.files.playlists) && s.av.Discard() != astiav.DiscardAll && !in.source.Live {
			if m := in.files.playlists[id]; m.next > 0 && len(m.Segments) > 0 && m.next <= m.Segments[len(m.Segments)-1].Sequence {
				return errors.Errorf("FFmpeg cannot read past segment %d of its playlist", m.next-1)
			}
		}
	}
	if in.files.lacksEnd() {
		in.source.Events.Warn.Tell(warning.DamagedInput, "its playlist has no end tag and has stopped growing, so it ends there; the recording may have been cut off")
	}
	if in.files.absent == 0 {
		return nil
	}
	// FFmpeg gives the manifest's duration in whole seconds.
	for _, s := range in.streams {
		covered := time.Duration(astiav.RescaleQ(s.covered, s.av.TimeBase(), astiav.TimeBaseQ)) * time.Microsecond
		short := time.Duration(in.context.Duration())*time.Microsecond - covered
		if in.files.absent > len(in.streams) || (s.covered > 0 && (s.hasEnded || s.av.Discard() != astiav.DiscardAll) && short > 100*time.Millisecond) {
			return errors.Errorf("segments of its manifest are missing: stream %d has %s of %ds", s.Index, covered, in.context.Duration()/1e6)
		}
	}
	in.source.Events.Warn.Tell(warning.DamagedInput, "its manifest has no time line, and the last segment that it implies is not there: either there is none, or under a second is lost")
	return nil
}

func (in *Input) reportDamage(logged string, kind shim.LogKind) {
	switch events := in.source.Events; {
	case logged != "" && (in.files.absent == 0 || kind != shim.LogNoFragment):
		events.Damage("it is damaged or cut short (" + logged + ")")
	case in.corrupt > 0:
		events.Damage(fmt.Sprintf("it is damaged or cut short (incomplete packets: %d)", in.corrupt))
	case in.endsInMidPacket():
		events.Damage("it is cut short in the middle of a packet")
	}
}

// checkIndex compares the frames that came with those that the file lists. These demuxers leave out in silence those
// that are past its end or that damage hides, and in an MP4 those that an edit list has no use for.
func (in *Input) checkIndex() {
	for _, s := range in.streams {
		var listed int64
		where, tell := "cannot be found", in.source.Events.Damage
		switch format := in.Info().Format; {
		case container.IsMOV(format):
			listed, where, tell = s.av.NbFrames(), "lie outside the edit list or the file", func(message string) {
				in.source.Events.Warn.Stream(s.Index).Tell(warning.DataDropped, message)
			}
		case format == avi: // its header counts the frames that were skipped too
			listed = shim.IndexEntries(s.av)
		case format == mxf && s.Track.TimeBase == stamp.Rational{Num: s.Track.Rate.Den, Den: s.Track.Rate.Num}:
			listed = s.av.Duration()
		}
		if s.Kind == container.Video && listed > s.packets {
			tell(fmt.Sprintf("stream %d: FFmpeg does not read %d of its %d frames, which %s", s.Index, listed-s.packets, listed, where))
		}
	}
}
