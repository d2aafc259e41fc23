package demux

import (
	"bytes"
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// stream is one of the input, with what the parts of the demuxer keep of it.
type stream struct {
	av.Stream
	given       int64 // packets that have been given out
	covered     int64 // the sum of the durations of those that were demuxed
	lastPTS     int64
	mayReorder  bool
	marksPassed int    // of its playlist
	newSets     []byte // parameter sets that a later session has in place of the first one's

	edited    editedTrack
	realigner realigner
	restart   restartedDTS
	units     unitJoiner
	dates     streamDates
}

// streamTable is what the input's streams are. Those of a later session go on as those of the first.
type streamTable struct {
	all     []*stream
	public  []*av.Stream       // the same
	current []*stream          // by the numbers that the open session has for them
	byEvent map[string]*stream // by the value of their emsg boxes
	hasGaps bool               // see [container.Stream]

	kept  *astiav.FormatContext // has their descriptions, once a session has ended
	added *astiav.FormatContext // has those of the streams that are not FFmpeg's
}

// discover describes the streams of a session that are new since the last call.
func (t *streamTable) discover(context *astiav.FormatContext, source *container.Input) {
	for _, found := range context.Streams()[len(t.current):] {
		s := t.predecessor(found)
		if s != nil {
			s.resume(found)
		} else {
			s = t.add(describe(context, found, source))
		}
		t.current = append(t.current, s)
	}
}

func (t *streamTable) add(s *stream) *stream {
	s.Index = len(t.all)
	s.HasGaps = t.hasGaps
	t.all = append(t.all, s)
	t.public = append(t.public, &s.Stream)
	return s
}

// predecessor returns the stream of an earlier session that one goes on with, or nil.
func (t *streamTable) predecessor(found *astiav.Stream) *stream {
	for _, s := range t.all {
		if slices.Contains(t.current, s) || s.Beside != nil {
			continue
		}
		if s.CodecID() == found.CodecParameters().CodecID() && s.AV.TimeBase().String() == found.TimeBase().String() {
			return s
		}
	}
	return nil
}

// addKLV adds a stream that FFmpeg knows nothing of, and that is timed as a video is.
func (t *streamTable) addKLV(video *av.Stream, asynchronous bool) (*stream, error) {
	if t.added == nil {
		t.added = astiav.AllocFormatContext()
	}
	s := &stream{}
	s.AV = t.added.NewStream(nil)
	if s.AV == nil {
		return nil, errors.WithStack(av.ErrNoMemory)
	}
	s.AV.SetID(-1)
	s.AV.SetTimeBase(video.AV.TimeBase())
	markAsKLV(s.AV)
	s.Beside = video
	s.Program = video.Program
	s.Kind = container.KLV
	s.IsAsynchronous = asynchronous
	s.Track = track.Stream{TimeBase: video.Track.TimeBase, Transport: video.Track.Transport}
	return t.add(s), nil
}

// addEventStreams adds a stream for each value that some events have. It is timed as the first video is.
func (t *streamTable) addEventStreams(events []box.KLVEvent) error {
	video := t.firstVideo()
	for _, e := range events {
		if video == nil || t.byEvent[e.Stream] != nil || len(t.byEvent) >= box.MaxEventStreams {
			continue
		}
		s, err := t.addKLV(video, !e.IsSynchronous())
		if err != nil {
			return err
		}
		if t.byEvent == nil {
			t.byEvent = map[string]*stream{}
		}
		t.byEvent[e.Stream] = s
	}
	return nil
}

// firstVideo returns the first stream that can carry stamps, or nil.
func (t *streamTable) firstVideo() *av.Stream {
	if i := slices.IndexFunc(t.public, (*av.Stream).IsVideo); i >= 0 {
		return t.public[i]
	}
	return nil
}

// membersOf returns the streams of a program of the open session, as far as they have been discovered.
func (t *streamTable) membersOf(program *astiav.Program) (members []*av.Stream) {
	for _, member := range program.Streams() {
		if member.Index() < len(t.current) {
			members = append(members, &t.current[member.Index()].Stream)
		}
	}
	return members
}

// keep copies the descriptions out of a session that is about to be closed.
func (t *streamTable) keep() error {
	if t.kept == nil {
		t.kept = astiav.AllocFormatContext()
	}
	if t.kept == nil {
		return errors.WithStack(av.ErrNoMemory)
	}
	for _, s := range t.all[t.kept.NbStreams():] {
		copied, err := copyStream(t.kept, s.AV)
		if err != nil {
			return err
		}
		s.AV = copied
	}
	t.current = nil
	return nil
}

func copyStream(into *astiav.FormatContext, from *astiav.Stream) (*astiav.Stream, error) {
	to := into.NewStream(nil)
	if to == nil {
		return nil, errors.WithStack(av.ErrNoMemory)
	}
	tags, err := shim.OptionsOf(from.Metadata()).Over(nil)
	if err != nil {
		return nil, err
	}
	to.SetMetadata(tags)
	to.SetID(from.ID())
	to.SetTimeBase(from.TimeBase())
	to.SetAvgFrameRate(from.AvgFrameRate())
	to.SetRFrameRate(from.RFrameRate())
	to.SetDispositionFlags(from.DispositionFlags())
	return to, errors.WithStack(from.CodecParameters().Copy(to.CodecParameters()))
}

func (t *streamTable) free() {
	for _, s := range t.all {
		s.realigner.free()
	}
	for _, context := range []*astiav.FormatContext{t.added, t.kept} {
		if context != nil {
			context.Free()
		}
	}
	*t = streamTable{}
}

// describe says what a stream of FFmpeg's is to us.
func describe(context *astiav.FormatContext, found *astiav.Stream, source *container.Input) *stream {
	s := &stream{}
	s.AV = found
	s.IsCues = isMatroskaWebVTT(found, source.Head)
	s.Program = programOf(context, found)
	s.Delay = delayAfterSound(context, found)
	var stampable bool
	s.Track, stampable = astiavbsf.Describe(context, found)
	s.Track.Live = source.Live
	s.IsADTS = s.CodecID() == astiav.CodecIDAac && s.Track.Transport && len(found.CodecParameters().ExtraData()) == 0
	switch {
	case stampable && s.IsEncrypted():
		s.Kind = container.OtherVideo
		s.Why = container.Encrypted
	case stampable:
		s.Kind = container.Video
		s.mayReorder = mayReorder(found)
	case s.MediaType() == astiav.MediaTypeVideo && !s.IsCover():
		s.Kind = container.OtherVideo
		s.Why = s.CodecID().Name()
	case s.CodecID() == astiav.CodecIDSmpteKlv:
		s.Kind = container.KLV
	case s.CodecID().Name() == "smpte_2038":
		s.Kind = container.ST2038
	case av.Tag(found.Metadata(), "data_type") == "vbi_vanc_smpte_436M":
		s.Kind = container.ST436
	}
	if source.AdoptsVideo {
		s.Adopt()
	}
	return s
}

// isMatroskaWebVTT reports whether a stream is S_TEXT/WEBVTT, which mkvmerge writes. FFmpeg 7.1 knows only WebM's form.
func isMatroskaWebVTT(s *astiav.Stream, head []byte) bool {
	parameters := s.CodecParameters()
	if parameters.MediaType() != astiav.MediaTypeSubtitle || parameters.CodecID() != astiav.CodecIDNone {
		return false
	}
	return bytes.Contains(parameters.ExtraData(), []byte("WEBVTT")) || bytes.Contains(head, []byte("S_TEXT/WEBVTT"))
}

func programOf(context *astiav.FormatContext, s *astiav.Stream) int {
	isIt := func(member *astiav.Stream) bool { return member.Index() == s.Index() }
	for _, program := range context.Programs() {
		if slices.ContainsFunc(program.Streams(), isIt) {
			return program.ID()
		}
	}
	return 0
}

// delayAfterSound returns how long after the earliest audio a stream begins, or zero.
func delayAfterSound(context *astiav.FormatContext, s *astiav.Stream) (delay time.Duration) {
	start := func(s *astiav.Stream) time.Duration { return av.ToDuration(s.StartTime(), s.TimeBase()) }
	for _, other := range context.Streams() {
		known := s.StartTime() != astiav.NoPtsValue && other.StartTime() != astiav.NoPtsValue
		if known && other.CodecParameters().MediaType() == astiav.MediaTypeAudio {
			delay = max(delay, start(s)-start(other))
		}
	}
	return delay
}

// mayReorder reports whether probing has found that a stream's frames are reordered, or has decoded none.
func mayReorder(s *astiav.Stream) bool {
	return shim.ReorderDepth(s) > 0 || s.CodecParameters().PixelFormat() == astiav.PixelFormatNone
}

// resume has the stream go on with one of a later session.
func (s *stream) resume(found *astiav.Stream) {
	s.realigner.restart()
	if !s.IsVideo() {
		return
	}
	s.mayReorder = s.mayReorder || mayReorder(found)
	now := found.CodecParameters()
	before := s.AV.CodecParameters()
	if now.Width() > 0 && len(now.ExtraData()) > 0 && !bytes.Equal(now.ExtraData(), before.ExtraData()) {
		s.newSets = now.ExtraData()
		_ = now.Copy(before) // at worst the next file's header has the old size
	}
}

// announceSets puts a session's new parameter sets where an output will find them: before each key frame if they have
// start codes, and else beside the first.
func (s *stream) announceSets(p *astiav.Packet) error {
	sets := s.newSets
	switch {
	case sets == nil || s.Track.Transport || !p.Flags().Has(astiav.PacketFlagKey):
		return nil
	case s.LengthSize() == 0:
		return shim.Edit(p, bitstream.Edits{{Insert: sets}})
	default:
		s.newSets = nil
		return shim.SetNewExtradata(p, sets)
	}
}

// isRead reports whether FFmpeg still gives the stream's packets.
func (s *stream) isRead() bool { return s.AV.Discard() != astiav.DiscardAll }
