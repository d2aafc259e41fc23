package libav

import (
	"bytes"
	"cmp"
	"io"
	"path"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/asticode/go-astiav"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// The HLS demuxer reads a playlist's segments as one run of bytes, and shows none of its marks. So the segments are
// measured as it opens them, and a packet's position then tells which one it is from.

// mediaPlaylist is a playlist of segments that is being read.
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

// notePlaylist takes a version of one, and reports whether it is in a file, and has not grown for twice as long as
// RFC 8216, 6.2.1, allows.
func (f *inputFiles) notePlaylist(in *endpoint.Input, text []byte, p playlist.Playlist) (hasStopped bool) {
	if p.IsMaster {
		return false
	}
	i := slices.IndexFunc(f.playlists, func(m *mediaPlaylist) bool { return m.name == in.Name })
	if i < 0 {
		i, f.playlists = len(f.playlists), append(f.playlists, &mediaPlaylist{name: in.Name})
	}
	m := f.playlists[i]
	if !bytes.Equal(m.text, text) {
		m.Playlist, m.text, m.changed = p, text, time.Now()
	}
	const clockError = time.Minute // between a file server's and ours
	patience := 3 * max(p.Target, time.Second)
	return p.MayGrow && !storage.IsURL(in.Name) && (time.Since(m.changed) > patience || time.Since(in.Modified()) > patience+clockError)
}

// isSegmented reports whether the input is a playlist or a manifest.
func (f *inputFiles) isSegmented() bool { return len(f.playlists) > 0 || f.isManifest }

// lacksEnd reports whether some playlist had no end tag when it was last read.
func (f *inputFiles) lacksEnd() bool {
	return slices.ContainsFunc(f.playlists, func(m *mediaPlaylist) bool { return m.MayGrow })
}

// breaks reports whether a playlist has a discontinuity, or a date that does not follow from the one before.
func (f *inputFiles) breaks() bool {
	return slices.ContainsFunc(f.playlists, func(m *mediaPlaylist) bool { return m.Breaks() })
}

// noteSegment takes what the demuxer opens, and returns the playlist that it is part of if its bytes must be counted.
// The part is nil if FFmpeg opens it.
func (f *inputFiles) noteSegment(r *shim.Request, part *endpoint.Input) *mediaPlaylist {
	var list *mediaPlaylist
	var segment playlist.Segment
	offset, _ := strconv.ParseInt(r.Options["offset"], 10, 64)
	for _, m := range f.playlists {
		if s, ok := m.find(r.URL, offset); ok && (list == nil || sharedStart(m.name, r.URL) > sharedStart(list.name, r.URL)) {
			list, segment = m, s
		}
	}
	if list == nil {
		return nil
	}
	if list.next == 0 && !segment.IsMap { // a live one is not read from its start
		segment.Date = list.DateOf(segment.Sequence)
	}
	if list.restarts = segment.Discontinuous; !segment.IsMap {
		list.next = segment.Sequence + 1
	}
	if segment.Mark != (playlist.Mark{}) && list.position >= 0 {
		list.marks = append(list.marks, positionedMark{segment.Mark, list.position})
	} else if segment.Discontinuous {
		f.source.Events.Warn.Tell(warning.TimeJump, "segment "+strconv.FormatInt(segment.Sequence, 10)+" follows a discontinuity, whose frame cannot be found")
	}
	switch {
	case list.position < 0:
	case part == nil:
		list.position = -1
	case segment.Length > 0:
		list.position += segment.Length
	default:
		return list
	}
	return nil
}

// segmentOf returns where a transport stream stands: the input itself, or the latest segment of a playlist, which may be nil.
func (f *inputFiles) segmentOf(in *endpoint.Input, m *mediaPlaylist) mpegts.Segment {
	switch {
	case m != nil:
		return mpegts.Segment{Position: m.position, Joiner: &m.joiner, Discontinuous: m.restarts}
	case in == f.source.Input && f.source.JoinsPIDs:
		return mpegts.Segment{Joiner: &f.joiner}
	}
	return mpegts.Segment{}
}

// failsToJoin reports whether the video has changed in a way that the demuxer cannot follow.
func (f *inputFiles) failsToJoin() bool {
	return f.joiner.Fails || slices.ContainsFunc(f.playlists, func(m *mediaPlaylist) bool { return m.joiner.Fails })
}

func (m *mediaPlaylist) find(url string, offset int64) (playlist.Segment, bool) {
	isIt := func(s playlist.Segment) bool {
		return s.Offset == offset && strings.HasSuffix(url, strings.TrimLeft(s.URI, "./"))
	}
	rest := m.Segments
	if len(rest) > 0 {
		rest = rest[min(max(m.next-rest[0].Sequence, 0), int64(len(rest))):]
	}
	if m.next > 0 { // it is the very next, or else of another playlist
		rest = rest[:min(len(rest), 1)]
	}
	for _, among := range [][]playlist.Segment{m.Maps, rest} {
		if i := slices.IndexFunc(among, isIt); i >= 0 {
			return among[i], true
		}
	}
	return playlist.Segment{}, false
}

func sharedStart(name, url string) (n int) {
	for url = endpoint.NameOf(url); n < min(len(name), len(url)) && name[n] == url[n]; {
		n++
	}
	return n
}

// markFrom returns the mark of the segment that a video packet is the first of, or the zero one.
// The demuxer numbers the playlists in the order in which it reads them, and gives that as a stream's ID.
// It counts the marks that the stream has passed.
func (f *inputFiles) markFrom(passed *int, s *inputStream, position int64) (mark playlist.Mark) {
	if id := s.av.ID(); id >= 0 && id < len(f.playlists) {
		for marks := f.playlists[id].marks; *passed < len(marks) && marks[*passed].position <= position; *passed++ {
			mark = playlist.Mark{Discontinuous: mark.Discontinuous || marks[*passed].Discontinuous, Date: marks[*passed].Date, LocalDate: marks[*passed].LocalDate}
		}
	}
	return mark
}

// marks is those of one video stream, on their way to the playlists that are written.
type marks struct {
	stream  *outputStream
	waiting []numberedMark
	first   int64 // its PTS
}

type numberedMark struct {
	playlist.Mark
	packet int64
}

// mark takes the mark of a stream's packet with a number, before that is written.
func (m *muxer) mark(s *outputStream, packet int64, mark playlist.Mark) {
	if m.marks.stream == s && m.isPlaylist {
		m.marks.waiting = append(m.marks.waiting, numberedMark{mark, packet})
	}
}

// placeMarks is shown each packet with its time in the output.
func (m *muxer) placeMarks(s *outputStream, p *astiav.Packet) {
	k := &m.marks
	if k.stream != s {
		return
	}
	if s.packets == 0 {
		k.first = p.Pts()
	}
	for ; len(k.waiting) > 0 && k.waiting[0].packet <= s.packets; k.waiting = k.waiting[1:] {
		k.waiting[0].Discontinuous = k.waiting[0].Discontinuous && s.packets > 0
		m.outlet.annotator.Add(k.waiting[0].Mark, time.Duration(astiav.RescaleQ(p.Pts()-k.first, s.base, microseconds))*time.Microsecond)
	}
}

// annotatedFile is a playlist on its way out.
type annotatedFile struct {
	bytes.Buffer
	name      string
	file      io.WriteCloser
	annotator *playlist.Annotator
}

func (a *annotatedFile) Close() error {
	// The muxer names a key that it has made by its whole path, which is that of a hidden folder.
	folder, _ := path.Split(a.name)
	text := a.Bytes()
	if !storage.IsURL(a.name) {
		text = bytes.ReplaceAll(text, []byte(`URI="`+folder), []byte(`URI="`))
	}
	_, err := a.file.Write(a.annotator.Annotate(a.name, text))
	return cmp.Or(err, a.file.Close())
}
