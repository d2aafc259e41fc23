package stage

import (
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// Marker passes the discontinuities and dates of the input's playlist on to the playlists that are written.
type Marker struct {
	next      Stage
	video     *av.OutputStream
	annotator *playlist.Annotator
	warn      warn.Func
	first     int64 // the video's first PTS
	hasFirst  bool
}

// NewMarker returns one for the marks of a video stream. It must come after a [Retimer].
func NewMarker(video *av.OutputStream, annotator *playlist.Annotator, warnings warn.Func, next Stage) *Marker {
	return &Marker{next: next, video: video, annotator: annotator, warn: warnings}
}

// Write implements [Stage].
func (m *Marker) Write(p av.Packet) error {
	if p.Stream != m.video.From {
		return m.next.Write(p)
	}
	isFirst := !m.hasFirst
	if isFirst {
		m.first = p.AV.Pts()
		m.hasFirst = true
	}
	if p.Mark != nil {
		mark := *p.Mark
		if isFirst { // the output has nothing before it to break from
			mark.Discontinuous = false
		}
		m.annotator.Add(mark, av.ToDuration(p.AV.Pts()-m.first, m.video.TimeBase))
	}
	return m.next.Write(p)
}

// Flush implements [Stage].
func (m *Marker) Flush(why Reason) error {
	if err := m.next.Flush(why); err != nil || why == Outage {
		return err
	}
	if m.annotator.Misplaced {
		m.warn.Stream(m.video.From.Index).Tell(warning.TimingChanged, "a discontinuity of the input's playlist "+
			"lies inside a segment of the output, and is marked at the next; leave hls_time out")
	}
	return nil
}

// Free implements [Stage].
func (m *Marker) Free() { m.next.Free() }
