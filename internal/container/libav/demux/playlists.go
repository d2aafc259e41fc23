package demux

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"time"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
)

// playlists follows the HLS playlists that FFmpeg reads. Its demuxer reads a playlist's segments as one run of bytes,
// and shows none of its marks. So the segments are measured as it opens them, and a packet's position then tells which
// one it is from.
type playlists struct {
	media []*mediaPlaylist // in the order in which FFmpeg first reads them, which is how it numbers them
}

// mediaPlaylist is a playlist of segments.
type mediaPlaylist struct {
	playlist.Playlist
	text     []byte
	changed  time.Time
	hadDates bool

	gaps     []int64 // the sequence numbers of those that it has
	gapsGone int64   // how many it has had before them
	last     int64   // the sequence number of its last segment that is no gap

	next     int64 // the sequence number after that of the latest segment that was opened, or zero
	position int64 // where what has been read ends
	marks    []positionedMark
	restarts bool // the latest segment follows a discontinuity or a gap
	joiner   mpegts.Joiner
	maps     maps
}

type positionedMark struct {
	playlist.Mark
	position int64
}

func (l *playlists) add() *mediaPlaylist {
	m := &mediaPlaylist{}
	l.media = append(l.media, m)
	return m
}

// update takes a version of the playlist, and returns its segments that have media.
func (m *mediaPlaylist) update(text []byte, parsed playlist.Playlist) []playlist.Segment {
	if !bytes.Equal(m.text, text) {
		m.text = text
		m.changed = time.Now()
	}
	m.Playlist = parsed
	m.hadDates = m.hadDates || parsed.HasDates
	if len(parsed.Segments) == 0 {
		return nil
	}
	gone, _ := slices.BinarySearch(m.gaps, parsed.Segments[0].Sequence)
	m.gapsGone += int64(gone)
	m.gaps = m.gaps[:0]
	for i := range parsed.Segments {
		if s := &parsed.Segments[i]; s.IsGap {
			m.gaps = append(m.gaps, s.Sequence)
		} else {
			m.last = s.Sequence
		}
	}
	return withoutGaps(parsed.Segments)
}

// withoutGaps returns the segments that have media. One that follows a gap gets what was said of that.
func withoutGaps(all []playlist.Segment) (segments []playlist.Segment) {
	if !slices.ContainsFunc(all, func(s playlist.Segment) bool { return s.IsGap }) {
		return all
	}
	var due time.Time
	followsGap, hasBroken := false, false
	for _, s := range all {
		if s.Discontinuous {
			due = time.Time{}
		}
		due = cmp.Or(s.Date, due)
		if followsGap {
			s.Date = due
			s.Discontinuous = s.Discontinuous || hasBroken
		}
		if !s.IsGap {
			segments = append(segments, s)
		}
		if !due.IsZero() {
			due = due.Add(s.Duration)
		}
		followsGap = s.IsGap
		hasBroken = s.Discontinuous
	}
	return segments
}

// shown returns the playlist that FFmpeg is to read. Its sequence numbers do not count gaps.
func (m *mediaPlaylist) shown(rendition int, segments []playlist.Segment, hasEnded bool) []byte {
	var first int64
	if len(m.Segments) > 0 {
		first = max(m.Segments[0].Sequence-m.gapsGone, 0)
	}
	const header = "#EXTM3U\n#EXT-X-TARGETDURATION:%.0f\n#EXT-X-MEDIA-SEQUENCE:%d\n"
	text := fmt.Appendf(nil, header, max(math.Ceil(m.Target.Seconds()), 1), first)
	if m.Start != "" {
		text = fmt.Appendf(text, "#EXT-X-START:%s\n", m.Start)
	}
	for i := range segments {
		s := &segments[i]
		if s.Map != nil && (i == 0 || s.Map != segments[i-1].Map) {
			text = fmt.Appendf(text, "#EXT-X-MAP:URI=%q\n", token{rendition, mapToken, i}.name(".mp4"))
		}
		name := token{rendition, segmentToken, i}.name(shownExtension(s))
		text = fmt.Appendf(text, "#EXTINF:%f,\n%s\n", s.Duration.Seconds(), name)
	}
	if hasEnded {
		text = append(text, playlist.EndTag+"\n"...)
	}
	return text
}

// begin takes a segment or a map that FFmpeg is about to read.
func (m *mediaPlaylist) begin(s *playlist.Segment, in *endpoint.Input) error {
	mark := s.Mark
	m.restarts = s.Discontinuous
	if !s.IsMap {
		if m.next == 0 { // a live playlist is not read from its start
			mark.Date = m.DateOf(s.Sequence)
		} else if s.Sequence != m.next {
			m.restarts = true
		}
		m.next = s.Sequence + 1
	}
	if mark != (playlist.Mark{}) {
		m.marks = append(m.marks, positionedMark{mark, m.position})
	}
	return m.maps.check(s, in, m.position)
}

func (l *playlists) some(is func(*mediaPlaylist) bool) bool { return slices.ContainsFunc(l.media, is) }

// lackEnd reports whether some playlist had no end tag when it was last read.
func (l *playlists) lackEnd() bool { return l.some(func(m *mediaPlaylist) bool { return m.MayGrow }) }

// haveBreaks reports whether some playlist has a discontinuity, or a date that does not follow from the one before.
func (l *playlists) haveBreaks() bool { return l.some((*mediaPlaylist).Breaks) }

func (l *playlists) haveGaps() bool {
	return l.some(func(m *mediaPlaylist) bool { return len(m.gaps) > 0 })
}

func (l *playlists) hadDates() bool { return l.some(func(m *mediaPlaylist) bool { return m.hadDates }) }

func (l *playlists) failToJoin() bool {
	return l.some(func(m *mediaPlaylist) bool { return m.joiner.Fails })
}

// of returns the playlist that a stream is from, or nil. FFmpeg gives its number as the stream's ID.
func (l *playlists) of(s *av.Stream) *mediaPlaylist {
	if id := s.AV.ID(); id >= 0 && id < len(l.media) {
		return l.media[id]
	}
	return nil
}

// isUnfinished reports whether FFmpeg has begun to read the playlist, and has not opened its last segment.
func (m *mediaPlaylist) isUnfinished() bool { return m.next > 0 && m.next <= m.last }

// markAt returns the mark of the segment that a packet of video is the first of, or nil. It counts the marks that the
// stream has passed. Of several, the last one's date holds.
func (l *playlists) markAt(passed *int, s *av.Stream, position int64) *playlist.Mark {
	m := l.of(s)
	if m == nil {
		return nil
	}
	var mark *playlist.Mark
	for ; *passed < len(m.marks) && m.marks[*passed].position <= position; *passed++ {
		wasDiscontinuous := mark != nil && mark.Discontinuous
		mark = new(m.marks[*passed].Mark)
		mark.Discontinuous = mark.Discontinuous || wasDiscontinuous
	}
	return mark
}
