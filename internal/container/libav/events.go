package libav

import (
	"math"
	"slices"
	"time"

	"github.com/asticode/go-astiav"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// libavformat passes over emsg boxes. This file makes streams of the KLV in them, whose packets come out beside their frames.

// maxEvents bounds those that wait for their frames, and maxEventStreams the values that they may have.
const maxEvents, maxEventStreams = 1 << 16, 16

// noteBox takes a top-level box that the demuxer is about to read, with its payload if [box.IsNote].
func (f *inputFiles) noteBox(h box.Header, payload []byte) {
	if p, ok := box.ParseProducerTime(payload); ok && h.Type == "prft" {
		f.noteProducerTime(p)
	}
	if h.Type == "moof" {
		f.lateness = max(f.lateness, isobmff.NegativeOffset(payload))
	}
	if e, ok := box.ParseKLVEvent(payload); ok && h.Type == "emsg" && len(f.events) < maxEvents {
		f.events = append(f.events, e)
	} else {
		f.source.NoteBox(string(h.Type))
	}
}

// readEvents notes the emsg and moof boxes of a file that the demuxer reads by itself: those before a position, and at least so many.
func (f *inputFiles) readEvents(position int64, least int) {
	for ; len(f.unread) > 0 && (f.unread[0].Offset < position || least > 0); least-- {
		f.noteBox(f.unread[0], box.Note(f.source.File, f.unread[0]))
		f.unread = f.unread[1:]
	}
}

// findEvents adds a stream for each value in the first boxes. It is timed as the first video is.
func (in *Input) findEvents() error {
	const looked = 256
	if s := in.source; s.File != nil && box.Sniff(s.Head) {
		headers, _ := box.Scan(s.File, s.Size) // the demuxer has read it
		in.files.unread = slices.DeleteFunc(headers, func(h box.Header) bool { return (h.Type != "emsg" && h.Type != "moof") || h.End() > s.Size })
		if !slices.ContainsFunc(in.files.unread, func(h box.Header) bool { return h.Type == "emsg" }) && !slices.ContainsFunc(in.streams, isKLV) {
			in.files.unread = nil
		}
		in.files.readEvents(0, looked)
	}
	video := slices.IndexFunc(in.streams, func(s *inputStream) bool { return s.Kind == container.Video })
	for _, e := range in.files.events {
		if video >= 0 && in.eventStreams[e.Stream] == nil && len(in.eventStreams) < maxEventStreams {
			s, err := in.addKLVStream(in.streams[video], !e.IsSynchronous())
			if err != nil {
				return err
			}
			in.eventStreams[e.Stream] = s
		}
	}
	return nil
}

// addKLVStream adds a stream that the demuxer knows nothing of.
func (in *Input) addKLVStream(video *inputStream, asynchronous bool) (*inputStream, error) {
	if in.added == nil {
		in.added = astiav.AllocFormatContext()
	}
	av := in.added.NewStream(nil)
	if av == nil {
		return nil, errors.New("out of memory")
	}
	av.SetID(-1)
	av.SetTimeBase(video.av.TimeBase())
	markAsKLV(av)
	s := &inputStream{av: av, beside: video, Stream: container.Stream{
		Index: len(in.streams), Program: video.Program, Kind: container.KLV, IsAsynchronous: asynchronous,
		Track: track.Stream{TimeBase: video.Track.TimeBase, Transport: video.Track.Transport},
	}}
	in.streams = append(in.streams, s)
	return s, nil
}

func isKLV(s *inputStream) bool { return s.Kind == container.KLV }

// keepUpWithVideo moves a packet of a track of KLV by the lateness of the video.
func (in *Input) keepUpWithVideo(s *inputStream, p *astiav.Packet) {
	if i := slices.IndexFunc(in.streams, func(s *inputStream) bool { return s.Kind == container.Video }); i >= 0 && p.Pts() != astiav.NoPtsValue {
		p.SetPts(p.Pts() + s.inTicks(in.streams[i].duration(in.files.lateness)))
		p.SetDts(p.Pts())
	}
}

func markAsKLV(av *astiav.Stream) {
	av.CodecParameters().SetMediaType(astiav.MediaTypeData)
	av.CodecParameters().SetCodecID(astiav.CodecIDSmpteKlv)
}

// withEvents is nextPacket for an input that may have some.
func (in *Input) withEvents(p *astiav.Packet) (*inputStream, error) {
	if len(in.eventStreams) == 0 && len(in.files.events)+len(in.files.unread) == 0 {
		return in.nextPacket(p)
	}
	if in.following == nil {
		in.following = &followingPacket{packet: astiav.AllocPacket()}
	}
	next := in.following
	if next.stream == nil && next.err == nil {
		next.stream, next.err = in.nextPacket(next.packet)
		in.files.readEvents(map[bool]int64{true: next.packet.Pos(), false: in.source.Size}[next.err == nil], 0)
	}
	if s, err := in.takeEvent(p, next); s != nil || err != nil {
		return s, err
	}
	s, err := next.stream, next.err
	p.MoveRef(next.packet)
	next.stream, next.err = nil, nil
	return s, err
}

// followingPacket is what the demuxer has given, while events go before it.
type followingPacket struct {
	packet *astiav.Packet
	stream *inputStream
	err    error
}

// takeEvent fills a packet with the next event that is due, and returns its stream, or nil.
func (in *Input) takeEvent(p *astiav.Packet, next *followingPacket) (*inputStream, error) {
	const reach = 256 // far more than a frame's reordering can put between the first and its own
	events := &in.files.events
	for i := 0; i < min(len(*events), reach); i++ {
		e := (*events)[i]
		s := in.eventStreams[e.Stream]
		if s == nil {
			in.source.AddUnsupported("the KLV in its emsg boxes, which starts too late")
			*events, i = slices.Delete(*events, i, i+1), i-1
			continue
		}
		at := e.Time() + s.duration(in.files.lateness)
		if next.err == nil && (next.stream != s.beside || !isDue(s.inTicks(at), next.packet, s.IsAsynchronous)) {
			continue
		}
		*events = slices.Delete(*events, i, i+1)
		return s, s.fill(p, e.Data, at, next.packet, s.beside.given)
	}
	return nil, nil
}

// isDue reports whether KLV goes before a packet of video. If it is asynchronous, that must be its own frame's.
func isDue(pts int64, video *astiav.Packet, asynchronous bool) bool {
	if !asynchronous {
		return pts <= video.Pts()
	}
	return 2*max(pts-video.Pts(), video.Pts()-pts) <= video.Duration() || pts+video.Duration()/2 < video.Dts()
}

func (s *inputStream) inTicks(t time.Duration) int64 {
	return astiav.RescaleQ(int64(t), astiav.NewRational(1, int(time.Second)), s.av.TimeBase())
}

// fill makes a packet of an added stream, to go just before the packet of video with a number, which is empty at the end.
func (s *inputStream) fill(p *astiav.Packet, data []byte, pts time.Duration, video *astiav.Packet, number int64) error {
	err := shim.Fill(p, data)
	p.SetStreamIndex(s.Index)
	p.SetPts(s.inTicks(pts))
	p.SetDts(p.Pts())
	if p.SetPos(video.Pos() - 1); video.Size() == 0 {
		p.SetPos(math.MaxInt64)
	}
	if s.packets++; s.packets == 1 {
		s.needsPTS = timing.NeedsPTS(number)
	}
	return err
}
