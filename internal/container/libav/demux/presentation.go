package demux

import (
	"bytes"
	"cmp"
	"io"
	"strconv"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/cgo/shim"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
)

// presentation stands between FFmpeg and a playlist or a manifest. It reads that itself, and shows FFmpeg one in which
// each playlist, map and segment is a [token]. It serves a token with just the bytes that are meant: of the file that
// the URI leads to, cut to their range, and decrypted.
//
// Only a live manifest is shown as it is, because FFmpeg works out its segments from the time of day.
type presentation struct {
	files      listedFiles
	renditions []*rendition // by their numbers in tokens
	playlists  playlists
	master     playlist.Playlist // the zero value unless the input is one
	manifest   manifest          // the zero value unless the input is one

	isEncrypted bool
}

// rendition is the segments that FFmpeg has been shown of one.
type rendition struct {
	document *playlist.Document
	segments []playlist.Segment // with no gaps
	media    *mediaPlaylist     // nil in a manifest, and until its playlist has been read
	variant  playlist.Variant   // where its playlist is, and the line of the master playlist that says so, if any

	keyFile string // of the latest key
	key     []byte
}

// listedPart is a file that FFmpeg has asked for.
type listedPart struct {
	in      *endpoint.Input
	at      place
	counted *mediaPlaylist // that it is of, or nil
}

// show reads the input, and returns the name and the text that FFmpeg is to have for it.
func (p *presentation) show() (name string, text []byte, err error) {
	in := p.files.source.Input
	d, err := readDocument(in)
	if err != nil {
		return "", nil, err
	}
	p.files.main = d
	if !playlist.Sniff(d.Text) {
		text, err = p.showManifest(d)
		return ownManifest, text, err
	}
	parsed, err := playlist.ParseHLS(d, p.files.Exists)
	if parsed.IsMaster && err == nil {
		text, err = p.showMaster(d, parsed)
		return ownPlaylist, text, err
	} else if err != nil && !isBeingWritten(d, err) {
		return "", nil, err
	}
	own := &rendition{variant: playlist.Variant{File: cmp.Or(d.Location, d.Name)}}
	p.renditions = []*rendition{own}
	text, err = p.showMedia(0, in, d, parsed)
	return ownPlaylist, text, err
}

// isBeingWritten reports whether all that is wrong with a playlist is that its last line is not whole yet.
func isBeingWritten(d *playlist.Document, err error) bool {
	var at *playlist.Error
	isInLastLine := errors.As(err, &at) && at.Line > bytes.Count(d.Text, []byte("\n"))
	return isInLastLine && !bytes.Contains(d.Text, []byte(playlist.EndTag))
}

func (p *presentation) showMaster(d *playlist.Document, parsed playlist.Playlist) (text []byte, err error) {
	p.master = parsed
	p.noteUnshown(&parsed)
	var edits []playlist.Edit
	for i, v := range parsed.Variants {
		p.renditions = append(p.renditions, &rendition{variant: v})
		edits = append(edits, playlist.Edit{Span: v.URI, Text: token{i, playlistToken, 0}.name(".m3u8")})
	}
	edited, err := d.Edited(edits)
	text = []byte("#EXTM3U\n")
	for line := range bytes.Lines(edited) { // FFmpeg knows no tag that is indented
		line = bytes.TrimSpace(line)
		isTag := bytes.HasPrefix(line, []byte("#EXT-X-STREAM-INF:")) || bytes.HasPrefix(line, []byte("#EXT-X-MEDIA:"))
		if isTag || tokenName.Match(line) {
			text = append(append(text, line...), '\n')
		}
	}
	return text, err
}

func (p *presentation) noteUnshown(parsed *playlist.Playlist) {
	for _, what := range parsed.Unshown {
		p.files.source.AddUnsupported(what)
	}
}

// showPlaylist reads the playlist of a rendition, which may have grown since the last time.
func (p *presentation) showPlaylist(number int) ([]byte, error) {
	v := p.renditions[number].variant
	at := place{what: "playlist", file: v.File}
	if p.master.IsMaster {
		at.document = p.files.main
		at.line = v.Line
	}
	in, err := p.files.open(endpoint.Listed{Name: v.File})
	if err != nil {
		return nil, p.files.unreadable(at, err)
	}
	defer in.Close()
	d, err := readDocument(in)
	if err != nil {
		return nil, p.files.unreadable(at, err)
	}
	d.Name = v.File
	if !p.master.IsMaster {
		d.Name = p.files.main.Name
		d.Location = cmp.Or(d.Location, v.File)
	}
	parsed, err := p.master.ParseVariant(d, p.files.Exists)
	if err != nil && !isBeingWritten(d, err) {
		return nil, p.files.inDocument(d, err)
	} else if parsed.IsMaster {
		return nil, p.files.unreadable(at, errors.New("it is a master playlist, and must be one of segments"))
	}
	return p.showMedia(number, in, d, parsed)
}

// showMedia takes a version of the playlist of a rendition.
func (p *presentation) showMedia(
	number int, in *endpoint.Input, d *playlist.Document, parsed playlist.Playlist,
) ([]byte, error) {
	if err := p.checkKeys(&parsed); err != nil {
		return nil, p.files.inDocument(d, d.At(err.Line, err.Err))
	}
	p.noteUnshown(&parsed)
	r := p.renditions[number]
	if r.media == nil {
		r.media = p.playlists.add()
	}
	r.document = d
	r.segments = r.media.update(d.Text, parsed)
	// Only a server can tell that a recording is over. On a stored playlist FFmpeg would wait for ever.
	hasEnded := parsed.HasEnded || (!in.IsServed() && r.media.HasStopped(r.media.changed, in.Modified()))
	return r.media.shown(number, r.segments, hasEnded), nil
}

// checkKeys refuses any encryption but that of whole segments with a key that can be had.
func (p *presentation) checkKeys(parsed *playlist.Playlist) *playlist.Error {
	for _, segments := range [][]playlist.Segment{parsed.Maps, parsed.Segments} {
		for i := range segments {
			key := segments[i].Key
			if key != nil && key.Method != playlist.AES128 {
				const problem = "it is encrypted by %.80s, and only AES-128 can be read; stamp it before that is done"
				return &playlist.Error{Line: key.Line, Err: errors.Errorf(problem, key.Method)}
			}
			p.isEncrypted = p.isEncrypted || key != nil
		}
	}
	return nil
}

// open returns what FFmpeg asks for: the text of a list, or else a file.
func (p *presentation) open(r *shim.Request) (text []byte, file listedPart, err error) {
	p.files.options = r.Options
	if p.manifest.isLive {
		return p.openOfLiveManifest(r)
	}
	t, ok := parseToken(r.URL)
	ok = ok && t.rendition < len(p.renditions)
	if ok && t.kind == playlistToken {
		text, err = p.showPlaylist(t.rendition)
		return text, file, err
	}
	if !ok || t.segment >= len(p.renditions[t.rendition].segments) {
		return nil, file, errors.New("FFmpeg makes out a file in it that it does not list")
	}
	of := p.renditions[t.rendition]
	segment := &of.segments[t.segment]
	if t.kind == mapToken && segment.Map != nil {
		segment = segment.Map
	}
	file, err = p.openSegment(of, segment)
	return nil, file, err
}

func (p *presentation) openSegment(of *rendition, s *playlist.Segment) (file listedPart, err error) {
	file = listedPart{at: place{of.document, s.Line, "segment", s.File}, counted: of.media}
	listed := endpoint.Listed{Name: s.File, Offset: s.Offset, Length: s.Length}
	if s.Key != nil {
		if s.Key.File != of.keyFile {
			if of.key, err = p.files.readKey(s.Key.File); err != nil {
				return file, p.files.unreadable(place{of.document, s.Key.Line, "key", s.Key.File}, err)
			}
			of.keyFile = s.Key.File
		}
		listed.Key = of.key
		listed.IV = s.IV()
	}
	if file.in, err = p.files.open(listed); err != nil {
		return file, p.files.unreadable(file.at, err)
	}
	if of.media == nil { // the demuxer of DASH begins anew with each segment
		return file, nil
	}
	if err := of.media.begin(s, file.in); err != nil {
		file.in.Close()
		return file, p.files.inDocument(of.document, of.document.At(s.Line, err))
	}
	return file, nil
}

// rangeOf returns the range of bytes that a demuxer asks of a file.
func rangeOf(r *shim.Request) (offset, length int64) {
	offset, _ = strconv.ParseInt(r.Options["offset"], 10, 64) // with none, it is zero
	end, _ := strconv.ParseInt(r.Options["end_offset"], 10, 64)
	return offset, max(end-offset, 0)
}

func withoutQuery(name string) string {
	name, _, _ = strings.Cut(name, "?")
	return name
}

// shownText is a list on its way to FFmpeg.
type shownText struct{ *bytes.Reader }

func (shownText) Close() error { return nil }

func show(text []byte) io.ReadCloser { return shownText{bytes.NewReader(text)} }
