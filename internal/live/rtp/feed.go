package rtp

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	pion "github.com/pion/rtp"
	"github.com/pkg/errors"
)

const (
	// firstTimestamp is where each track of a Feed begins. It is far from zero and from all ones, which FFmpeg takes
	// for no time stamp.
	firstTimestamp = 1 << 30
	// maxFrames bounds those that have not been asked about. A depacketizer holds a second's worth while it probes.
	maxFrames = 4096
)

// ErrRestarted ends a [Feed] whose video has begun anew, perhaps with other parameters. The session goes on.
var ErrRestarted = errors.New("the sender has restarted")

// Feed gives a session's packets to a depacketizer, one for each Read. They are in order, in the clear, and with no
// RTCP among them. Each track has a payload type of its own, and time stamps that follow the session's time line.
type Feed struct {
	ctx     context.Context
	session *Session
	tracks  []feedTrack

	arrived         time.Time
	hasRecordedTime bool
}

type feedTrack struct {
	payloadType uint8
	hasBegun    bool
	first       int64 // the place of its first packet on the time line
	number      uint16
	frames      []Frame
}

// Frame is what the packets with one time stamp tell.
type Frame struct {
	Ticks    int64 // since the first packet of its track in the Feed
	Arrived  time.Time
	Report   Report // if it is the first since a sender report
	Recorded uint64 // the NTP time at which it was recorded, if it is played back from an ONVIF recorder
}

// Feed returns a Feed of what has not been read yet. A Read that waits returns when ctx ends.
func (s *Session) Feed(ctx context.Context) *Feed {
	f := &Feed{ctx: ctx, session: s}
	for i := range s.Tracks {
		f.tracks = append(f.tracks, feedTrack{payloadType: s.uniqueType(i)})
	}
	return f
}

// uniqueType returns a payload type by which a depacketizer can tell a track from the others.
func (s *Session) uniqueType(track int) uint8 {
	own := s.Tracks[track].PayloadType
	isStatic := own <= transportType+1
	if s.Tracks[track].IsTransport() {
		own, isStatic = transportType, true
	}
	if isStatic && !slices.ContainsFunc(s.Tracks[:track], func(t Track) bool { return t.PayloadType == own }) {
		return own
	}
	return firstDynamicType + uint8(track)
}

// SDP returns the description that goes with the packets.
func (f *Feed) SDP() string {
	lines := slices.Concat([]string{"v=0"}, f.session.titles)
	for _, a := range f.session.Attributes.Named("lang") {
		lines = append(lines, a.String())
	}
	for i := range f.tracks {
		lines = append(lines, describe(&f.session.Tracks[i], f.tracks[i].payloadType)...)
	}
	return strings.Join(lines, "\r\n") + "\r\n"
}

// describe returns the lines of a track under another payload type.
func describe(t *Track, payloadType uint8) []string {
	lines := []string{fmt.Sprintf("m=%s 0 RTP/AVP %d", t.Media, payloadType)}
	hasOwnMap := len(t.Attributes.Named("rtpmap")) > 0 || payloadType != t.PayloadType
	if rtpmap := t.rtpmap(); rtpmap != "" && hasOwnMap {
		lines = append(lines, fmt.Sprintf("a=rtpmap:%d %s", payloadType, rtpmap))
	}
	for _, a := range t.Attributes {
		switch a.Name {
		case "rtpmap", "crypto", "key-mgmt", "control", "range", "source-filter", "ssrc":
		case "fmtp", "framesize":
			if value, isOwn := t.ownValue(a); isOwn {
				lines = append(lines, fmt.Sprintf("a=%s:%d %s", a.Name, payloadType, value))
			}
		default:
			lines = append(lines, a.String())
		}
	}
	return lines
}

// Read implements [io.Reader]. The buffer must hold the largest datagram.
func (f *Feed) Read(buffer []byte) (int, error) {
	s := f.session
	if err := s.Await(f.ctx); err != nil {
		return 0, err
	}
	if s.ready[0].isRestart && slices.ContainsFunc(s.ready, f.restartsVideo) {
		return 0, ErrRestarted
	}
	p := s.pop()
	t := &f.tracks[p.track]
	if !t.hasBegun {
		t.hasBegun = true
		t.first = p.ticks
	}
	if f.arrived.IsZero() {
		f.arrived = p.arrived
	}
	t.number++
	if p.lost > 0 {
		s.settings.Link.Lose(int64(p.lost))
		t.number++ // some payload formats drop a frame that has a gap
	}
	f.noteFrame(t, &p)
	header := pion.Header{
		Version:        version,
		Marker:         p.Marker,
		PayloadType:    t.payloadType,
		SequenceNumber: t.number,
		Timestamp:      min(max(uint32(firstTimestamp+p.ticks-t.first), 1), math.MaxUint32-1),
	}
	n, err := (&pion.Packet{Header: header, Payload: p.payload}).MarshalTo(buffer)
	return n, errors.WithStack(err)
}

// restartsVideo reports whether a packet is the first of another source than the one that the depacketizer knows.
func (f *Feed) restartsVideo(p placed) bool {
	track := &f.session.Tracks[p.track]
	return p.isRestart && f.tracks[p.track].hasBegun && track.Media == Video && !track.IsTransport()
}

// IsKLV reports whether a number is that of a track which is described as KLV (RFC 6597, 6.1).
func (f *Feed) IsKLV(track int) bool {
	return track >= 0 && track < len(f.tracks) && f.session.Tracks[track].Encoding == "SMPTE336M"
}

func (f *Feed) noteFrame(t *feedTrack, p *placed) {
	ticks := p.ticks - t.first
	if n := len(t.frames); n == 0 || t.frames[n-1].Ticks != ticks {
		t.frames = append(t.frames[max(n-maxFrames, 0):], Frame{Ticks: ticks, Arrived: p.arrived})
	}
	frame := &t.frames[len(t.frames)-1]
	if p.report.NTP != 0 {
		frame.Report = p.report
	}
	if recorded := p.recordingTime(); recorded != 0 {
		frame.Recorded = recorded
		f.hasRecordedTime = f.hasRecordedTime || f.session.Tracks[p.track].Media == Video
	}
}

// Arrived returns when the first packet came.
func (f *Feed) Arrived() time.Time { return f.arrived }

// HasRecordedTime reports whether any picture so far has said when it was recorded.
func (f *Feed) HasRecordedTime() bool { return f.hasRecordedTime }

// IsPlayback reports whether the description is that of an ONVIF recorder, which names the tracks that it has recorded.
func (f *Feed) IsPlayback() bool {
	isRecorded := func(t Track) bool { return t.Attributes.Value("x-onvif-track") != "" }
	return slices.ContainsFunc(f.session.Tracks, isRecorded)
}

// Start returns the place of a track's first packet on the session's time line, in ticks of its clock. It is not ok for
// a number that is no track's, for a track that has had none, or for one that keeps time in its payload.
func (f *Feed) Start(track int) (ticks, rate int64, ok bool) {
	if track < 0 || track >= len(f.tracks) || f.session.Tracks[track].IsTransport() {
		return 0, 0, false
	}
	return f.tracks[track].first, f.session.Tracks[track].Rate, f.tracks[track].hasBegun
}

// TakeFrame returns a frame by the low 32 bits of its Ticks, and forgets it with all that came before.
func (f *Feed) TakeFrame(track int, ticks int64) (Frame, bool) {
	t := &f.tracks[track]
	i := slices.IndexFunc(t.frames, func(frame Frame) bool { return uint32(frame.Ticks) == uint32(ticks) })
	if i < 0 {
		return Frame{}, false
	}
	frame := t.frames[i]
	t.frames = t.frames[i+1:]
	return frame, true
}
