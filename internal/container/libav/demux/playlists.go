package demux

import (
	"bytes"
	"slices"
	"strings"
	"time"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

const (
	// maxStillTargets is for how many target durations a playlist may stay as it is. That is twice what RFC 8216,
	// 6.2.1, allows.
	maxStillTargets = 3
	// maxClockError is how far a file server's clock may be from ours. If it is further, a recording that is still
	// being made is taken to have ended, with a warning. A larger one only means a longer wait for one that has.
	maxClockError = time.Minute
)

// playlists follows the HLS playlists that FFmpeg reads. Its demuxer reads a playlist's segments as one run of bytes,
// and shows none of its marks. So the segments are measured as it opens them, and a packet's position then tells which
// one it is from.
type playlists struct {
	warn     warn.Func
	media    []*mediaPlaylist // in the order in which FFmpeg first reads them, which is how it numbers them
	hadDates bool
}

// mediaPlaylist is a playlist of segments.
type mediaPlaylist struct {
	playlist.Playlist
	name    string
	text    []byte
	changed time.Time

	next     int64 // the sequence number after that of the latest segment
	position int64 // where that one ends, or -1 if that is not known
	marks    []positionedMark
	restarts bool // the latest segment follows a discontinuity
	joiner   mpegts.Joiner
}

type positionedMark struct {
	playlist.Mark
	position int64
}

// note takes a version of a playlist, and returns what is kept of it, or nil for a master playlist.
func (l *playlists) note(name string, text []byte, parsed playlist.Playlist) *mediaPlaylist {
	l.hadDates = l.hadDates || parsed.HasDates
	if parsed.IsMaster {
		return nil
	}
	i := slices.IndexFunc(l.media, func(m *mediaPlaylist) bool { return m.name == name })
	if i < 0 {
		i = len(l.media)
		l.media = append(l.media, &mediaPlaylist{name: name})
	}
	m := l.media[i]
	if !bytes.Equal(m.text, text) {
		m.Playlist = parsed
		m.text = text
		m.changed = time.Now()
	}
	return m
}

// hasStopped reports whether a playlist with no end tag is no longer being written, given when its file was modified.
func (m *mediaPlaylist) hasStopped(modified time.Time) bool {
	timeout := maxStillTargets * max(m.Target, time.Second)
	return m.MayGrow && (time.Since(m.changed) > timeout || time.Since(modified) > timeout+maxClockError)
}

// lackEnd reports whether some playlist had no end tag when it was last read.
func (l *playlists) lackEnd() bool {
	return slices.ContainsFunc(l.media, func(m *mediaPlaylist) bool { return m.MayGrow })
}

// haveBreaks reports whether some playlist has a discontinuity, or a date that does not follow from the one before.
func (l *playlists) haveBreaks() bool {
	return slices.ContainsFunc(l.media, func(m *mediaPlaylist) bool { return m.Breaks() })
}

func (l *playlists) failToJoin() bool {
	return slices.ContainsFunc(l.media, func(m *mediaPlaylist) bool { return m.joiner.Fails })
}

// of returns the playlist that a stream is from, or nil. FFmpeg gives its number as the stream's ID.
func (l *playlists) of(s *av.Stream) *mediaPlaylist {
	if id := s.AV.ID(); id >= 0 && id < len(l.media) {
		return l.media[id]
	}
	return nil
}

// noteSegment takes what FFmpeg opens, by our name for it and by its own, and whether its bytes will pass through Go.
// It returns the playlist whose position those bytes must be added to, or nil.
func (l *playlists) noteSegment(name, url string, offset int64, isSeen bool) *mediaPlaylist {
	m, segment := l.find(name, url, offset)
	if m == nil {
		return nil
	}
	if !segment.IsMap {
		if m.next == 0 { // a live playlist is not read from its start
			segment.Date = m.DateOf(segment.Sequence)
		}
		m.next = segment.Sequence + 1
	}
	m.restarts = segment.Discontinuous
	if m.position < 0 {
		if segment.Discontinuous {
			const message = "segment %d follows a discontinuity, whose frame cannot be found"
			l.warn.Printf(warning.TimeJump, message, segment.Sequence)
		}
		return nil
	}
	if segment.Mark != (playlist.Mark{}) {
		m.marks = append(m.marks, positionedMark{segment.Mark, m.position})
	}
	switch {
	case !isSeen:
		m.position = -1
	case segment.Length > 0:
		m.position += segment.Length
	default:
		return m
	}
	return nil
}

// find returns a segment and its playlist, or nil. Of several that list it, that is the one whose name is most alike.
func (l *playlists) find(name, url string, offset int64) (best *mediaPlaylist, segment playlist.Segment) {
	for _, m := range l.media {
		found, ok := m.find(url, offset)
		if ok && (best == nil || commonPrefix(m.name, name) > commonPrefix(best.name, name)) {
			best = m
			segment = found
		}
	}
	return best, segment
}

func (m *mediaPlaylist) find(url string, offset int64) (playlist.Segment, bool) {
	isIt := func(s playlist.Segment) bool {
		return s.Offset == offset && strings.HasSuffix(url, strings.TrimLeft(s.URI, "./"))
	}
	unread := m.Segments
	if len(unread) > 0 {
		read := max(m.next-unread[0].Sequence, 0)
		unread = unread[min(read, int64(len(unread))):]
	}
	if m.next > 0 { // it is the very next, or else of another playlist
		unread = unread[:min(len(unread), 1)]
	}
	for _, among := range [][]playlist.Segment{m.Maps, unread} {
		if i := slices.IndexFunc(among, isIt); i >= 0 {
			return among[i], true
		}
	}
	return playlist.Segment{}, false
}

// commonPrefix returns its length.
func commonPrefix(a, b string) (n int) {
	for n < min(len(a), len(b)) && a[n] == b[n] {
		n++
	}
	return n
}

// isUnfinished reports whether FFmpeg has begun to read the playlist, and has not opened its last segment.
func (m *mediaPlaylist) isUnfinished() bool {
	return m.next > 0 && len(m.Segments) > 0 && m.next <= m.Segments[len(m.Segments)-1].Sequence
}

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
