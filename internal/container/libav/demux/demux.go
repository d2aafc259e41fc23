// Package demux reads any container through libavformat, and makes up for what that passes over in silence.
//
// A packet comes by way of these parts, each of which owns its state:
//
//	opener   gives FFmpeg its bytes and files, and notes what FFmpeg will not show (boxes.go, structure.go). Of a
//	         playlist or a manifest it gives a version of its own (presentation.go).
//	feed     gives it the packets of RTP instead, if Go receives those
//	session  is one opening of FFmpeg's demuxer
//	reader   corrects the packets of one session after another, and makes them whole (realign.go, rtpklv.go)
//	merger   puts the KLV of emsg boxes among them
//	dater    tells of their times of day
//
// The streamTable says what the streams are, and end.go whether the input was read to its end.
//
// Below libav it imports only av and muxers.
package demux

import (
	"context"
	"slices"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/astiavbsf"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
)

// Purpose is what an input is opened for, which decides how much must be learnt of its streams.
type Purpose uint8

// The purposes.
const (
	ForReading  Purpose = iota // its video and metadata are read
	ForRemuxing                // all its streams must be known as well as a muxer needs
	ForTracks                  // only its tags and [Demuxer.ReadTracks], so its header must list its streams
)

// Demuxer is an open input. It is a [container.Reader] and a [container.Dater].
type Demuxer struct {
	streams *streamTable
	reader  *reader
	merger  merger
	dater   dater
	packet  *astiav.Packet
	joined  []byte // the latest KLV, without its cell headers
}

// Open opens a demuxer, which is closed with the source, and learns its streams. Its reads stop when ctx ends.
func Open(ctx context.Context, source *container.Input, purpose Purpose) (*Demuxer, error) {
	reading := ctx
	if purpose != ForTracks {
		reading = source.Stoppable(ctx)
	}
	d := &Demuxer{streams: &streamTable{}, packet: astiav.AllocPacket()}
	d.reader = newReader(reading, source, purpose, d.streams)
	source.OnClose(d.close)
	if err := d.reader.connect(); err != nil {
		return nil, err
	}
	return d, nil
}

// Info implements [container.Header].
func (d *Demuxer) Info() container.Info { return infoOf(d.context(), d.reader.session.demuxer) }

// context returns the one that describes the input, which between two sessions is a copy.
func (d *Demuxer) context() *astiav.FormatContext {
	if d.reader.session.isOpen() {
		return d.reader.session.context
	}
	return d.streams.kept
}

// Streams implements [container.Header].
func (d *Demuxer) Streams() []*container.Stream {
	streams := make([]*container.Stream, len(d.streams.all))
	for i, s := range d.streams.all {
		streams[i] = &s.Stream.Stream
	}
	return streams
}

// AVStreams returns the streams that are known so far, by their numbers. The slice must not be changed.
func (d *Demuxer) AVStreams() []*av.Stream { return d.streams.public }

// Source describes the input to a muxer.
func (d *Demuxer) Source() av.Source {
	source := av.Source{
		Format:    d.Info().Format,
		Context:   d.context(),
		Streams:   d.streams.public,
		Live:      d.reader.source.Live,
		HasBreaks: d.reader.session.opener.playlists.haveBreaks(),
	}
	for _, program := range source.Context.Programs() {
		source.Programs = append(source.Programs, av.Program{AV: program, Streams: d.streams.membersOf(program)})
	}
	return source
}

// AddKLVStream adds a stream that FFmpeg knows nothing of, and that is timed as a video is.
func (d *Demuxer) AddKLVStream(video *av.Stream, asynchronous bool) (*av.Stream, error) {
	s, err := d.streams.addKLV(video, asynchronous)
	if err != nil {
		return nil, err
	}
	return &s.Stream, nil
}

// Carriage returns a copy of how a transport stream carried a stream of KLV, or nil if that has not been seen.
func (d *Demuxer) Carriage(s *av.Stream) *mpegts.Carriage {
	opener := d.reader.session.opener
	seen := opener.tap.KLV
	if s.Beside != nil || len(seen) == 0 {
		return nil
	}
	if opener.isList { // the demuxer of a playlist does not tell the PIDs, so only the order is known
		before := 0
		for _, other := range d.streams.all[:s.Index] {
			if other.IsKLV() {
				before++
			}
		}
		return new(seen[before%len(seen)])
	}
	if i := slices.IndexFunc(seen, func(c mpegts.Carriage) bool { return c.PID == s.AV.ID() }); i >= 0 {
		return new(seen[i])
	}
	return nil
}

// FailsToJoin reports whether the video has changed its codec or its PID in a way that FFmpeg cannot follow.
func (d *Demuxer) FailsToJoin() bool { return d.reader.session.opener.failsToJoin() }

// HasPlaylistDates reports whether the input is a playlist that has had dates.
func (d *Demuxer) HasPlaylistDates() bool { return d.reader.session.opener.playlists.hadDates() }

// IsDecrypted reports whether the input is a playlist that has had encrypted segments.
func (d *Demuxer) IsDecrypted() bool { return d.reader.session.opener.isEncrypted }

// IsLadder reports whether the input has renditions that a player chooses among: it is a master playlist of several, or
// a manifest with several of video or of audio.
func (d *Demuxer) IsLadder() bool {
	opener := d.reader.session.opener
	if !opener.manifest.isRead {
		return len(opener.playlists.media) > 1
	}
	counts := map[astiav.MediaType]int{}
	for _, s := range d.streams.public {
		counts[s.MediaType()]++
	}
	return counts[astiav.MediaTypeVideo] > 1 || counts[astiav.MediaTypeAudio] > 1
}

// DateKinds implements [container.Dater].
func (d *Demuxer) DateKinds() map[container.DateKind]time.Duration {
	return dateKinds(d.reader.session)
}

// OnDate implements [container.Dater].
func (d *Demuxer) OnDate(tell func(container.Date)) {
	d.dater.listeners = append(d.dater.listeners, tell)
}

// ReadPacket fills an empty packet with the next one of any stream. It returns [io.EOF] at the end, also of a file that
// is cut short, and [storage.ErrOutage] once between two sessions.
func (d *Demuxer) ReadPacket(empty *astiav.Packet) (av.Packet, error) {
	p, err := d.merger.read(d.reader, d.streams, empty)
	if err != nil {
		return av.Packet{}, err
	}
	s := d.streams.all[p.Stream.Index]
	if s.IsVideo() {
		p.Mark = d.reader.session.opener.playlists.markAt(&s.marksPassed, &s.Stream, p.AV.Pos())
		d.dater.date(d.reader.session, s, p)
	}
	s.given++
	return p, nil
}

// Read implements [container.Reader].
func (d *Demuxer) Read() (container.Packet, error) {
	for {
		d.packet.Unref()
		p, err := d.ReadPacket(d.packet)
		if err != nil {
			return container.Packet{}, err
		}
		if p.Stream.IsVideo() || p.Stream.Kind.IsMetadata() {
			d.DropGuessedDTS(p)
			return d.View(p), nil
		}
		p.Stream.Skip()
	}
}

// DropGuessedDTS takes away one that the container does not have, if FFmpeg knows too little to get it right.
func (d *Demuxer) DropGuessedDTS(p av.Packet) {
	session := d.reader.session
	if !session.isProbed || (session.isRTP && d.streams.all[p.Stream.Index].mayReorder) {
		p.AV.SetDts(astiav.NoPtsValue)
	}
}

// View returns a packet as a [container.Reader] gives it. It is valid until the next call.
func (d *Demuxer) View(p av.Packet) container.Packet {
	view := container.Packet{Stream: &p.Stream.Stream, Packet: astiavbsf.View(p.AV)}
	if !p.Stream.IsKLV() {
		return view
	}
	if p.HasCells() {
		d.joined = mpegts.JoinCells(append(d.joined[:0], view.Data...))
		view.Data = d.joined
	}
	if d.reader.session.isMOV || p.Stream.Beside != nil { // it may lie far from its frame
		view.Position = -1
	}
	return view
}

func (d *Demuxer) close() {
	if d.packet == nil {
		return
	}
	d.packet.Free()
	d.packet = nil
	d.merger.free()
	d.reader.close()
	d.streams.free()
}
