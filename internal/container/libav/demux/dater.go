package demux

import (
	"slices"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/live/rtp"
)

// maxUndated bounds the reports and boxes that wait for their packets. Those of an audio track are never claimed, so
// the oldest must go. One of video is claimed within a fragment or two.
const maxUndated = 4096

func appendUndated[T any](waiting []T, latest T) []T {
	return append(waiting[max(len(waiting)-maxUndated, 0):], latest)
}

// dater tells of the times of day that FFmpeg passes over.
type dater struct {
	listeners []func(container.Date)
}

// streamDates is what is kept of one video stream.
type streamDates struct {
	frames   []datedFrame
	lead     int64 // of its first packet's PTS over its DTS
	shift    int64 // from a PTS to the media time in a prft box
	hasShift bool
}

// datedFrame is one of RTP that has come with a time of day.
type datedFrame struct {
	rtp.Frame
	pts int64
}

func dateKinds(s *session) map[container.DateKind]time.Duration {
	kinds := map[container.DateKind]time.Duration{}
	if s.feed != nil {
		kinds[reportKind(s.feed)] = time.Microsecond
		if s.feed.HasRecordedTime() {
			kinds[container.RecordingTime] = time.Microsecond
		}
	}
	for _, m := range s.opener.playlists.media {
		if m.HasDates {
			kinds[container.ProgramDateTime] = m.DateStep
		}
	}
	if len(s.opener.boxes.producerTimes) > 0 {
		kinds[container.ProducerTime] = time.Microsecond
	}
	return kinds
}

// date takes each packet of video as it is given out.
func (d *dater) date(session *session, s *stream, p av.Packet) {
	if len(d.listeners) == 0 {
		return
	}
	tell := func(kind container.DateKind, t time.Time, isLocal bool) {
		if t.IsZero() {
			return
		}
		for _, listener := range d.listeners {
			listener(container.Date{Kind: kind, Stream: &s.Stream.Stream, Packet: s.given, Time: t, IsLocal: isLocal})
		}
	}
	if s.given == 0 && p.HasPTS() && p.HasDTS() {
		s.dates.lead = p.AV.Pts() - p.AV.Dts()
	}
	if frame, ok := s.dates.takeFrame(p.AV.Pts()); ok {
		if frame.Report.NTP != 0 {
			tell(reportKind(session.feed), container.FromNTP(frame.Report.NTP).Add(frame.Report.Later), false)
		}
		if frame.Recorded != 0 {
			tell(container.RecordingTime, container.FromNTP(frame.Recorded), false)
		}
	}
	if p.Mark != nil && p.Mark.Date.IsZero() {
		tell(container.ProgramDateTime, p.Mark.LocalDate, true)
	} else if p.Mark != nil {
		tell(container.ProgramDateTime, p.Mark.Date, false)
	}
	tell(container.ProducerTime, s.dates.producerTime(&session.opener.boxes, p.AV), false)
}

func reportKind(f *feed) container.DateKind {
	if f.IsPlayback() {
		return container.PlaybackReport
	}
	return container.SenderReport
}

// noteFrame keeps a frame that has a time of day, until its packet is given out.
func (d *streamDates) noteFrame(pts int64, frame rtp.Frame) {
	if frame.Report.NTP != 0 || frame.Recorded != 0 {
		d.frames = appendUndated(d.frames, datedFrame{frame, pts})
	}
}

func (d *streamDates) takeFrame(pts int64) (rtp.Frame, bool) {
	i := slices.IndexFunc(d.frames, func(f datedFrame) bool { return f.pts == pts })
	if i < 0 {
		return rtp.Frame{}, false
	}
	frame := d.frames[i].Frame
	d.frames = d.frames[i+1:]
	return frame, true
}

// producerTime returns the time in the prft box that names a key frame, or the zero time. Segments do not show which
// track a box is of, so only its media time does. That is the frame's PTS, give or take the lead that an edit list or
// the demuxer has moved it by, and the same way each time.
func (d *streamDates) producerTime(notes *boxNotes, p *astiav.Packet) time.Time {
	if !p.Flags().Has(astiav.PacketFlagKey) {
		return time.Time{}
	}
	withShift := func(shifts ...int64) int {
		isShifted := func(b box.ProducerTime) bool { return slices.Contains(shifts, b.Media-p.Pts()) }
		return slices.IndexFunc(notes.producerTimes, isShifted)
	}
	i := -1
	if d.hasShift {
		i = withShift(d.shift)
	}
	if i < 0 {
		i = withShift(0, d.lead, -d.lead)
	}
	if i < 0 {
		return time.Time{}
	}
	found := notes.producerTimes[i]
	notes.producerTimes = slices.Delete(notes.producerTimes, i, i+1)
	d.shift = found.Media - p.Pts()
	d.hasShift = true
	return container.FromNTP(found.NTP)
}
