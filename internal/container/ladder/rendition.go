package ladder

import (
	"bytes"
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/mpegts"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
)

// rendition is one of a ladder, and its segments if it has video.
type rendition struct {
	*playlist.Rendition
	ladder *ladder
	shared *container.Rendition
	ranges rangeEnds // nil unless it is to be spliced

	streams []*container.Stream
	shown   int               // how many of them libavformat shows
	video   *container.Stream // the first that can be stamped, or nil

	hasProducerTime bool

	fetcher *fetcher
	watcher *watcher
	media   media
}

// media is the segments of a rendition, end to end.
type media interface {
	// Read returns the next packet, or [io.EOF].
	Read() (container.Packet, error)
	// splice writes them, in place of being read.
	splice(context.Context, container.Editor, *output) error
}

var errNotMedia = errors.New("it is not media")

func (l *ladder) newRendition(listed *playlist.Rendition, ranges rangeEnds) *rendition {
	r := &rendition{Rendition: listed, ladder: l, ranges: ranges}
	r.shared = &container.Rendition{View: listed.View, IsKeyFrames: listed.Kind == playlist.KeyFrames}
	for i := range listed.Segments {
		if s := &listed.Segments[i]; s.IsGap {
			r.shared.HasGaps = r.shared.HasGaps || r.shared.Length > 0
		} else {
			r.shared.Length += s.Duration
		}
	}
	r.fetcher = newFetcher(l.files, l.keys, listed)
	r.watcher = newWatcher(r)
	return r
}

// survey finds the rendition's streams. It stays open only if it has video.
func (r *rendition) survey() error {
	isDASH := r.ladder.IsDASH
	switch {
	case len(r.fetcher.items) == 0, r.Kind == playlist.Images, r.Kind == playlist.Text && !isDASH:
		return nil
	case r.Kind == playlist.KeyFrames && r.isPartOfAnother():
		return nil
	case r.Kind == playlist.Text, r.Kind == playlist.Audio && isDASH:
		r.adopt(&container.Stream{})
		return nil
	}
	err := r.openMedia()
	if err != nil && r.Kind == playlist.Audio && len(r.streams) == 0 { // it is only copied, if it is there
		r.adopt(&container.Stream{})
		err = nil
	}
	if videos := container.Selection(nil).Among(r.streams); len(videos) > 0 {
		r.video = videos[0]
		return cmp.Or(err, r.checkKeys())
	}
	r.close()
	return err
}

// isPartOfAnother reports whether a playlist of key frames lists ranges of the segments of another rendition.
func (r *rendition) isPartOfAnother() bool {
	last := r.fetcher.items[len(r.fetcher.items)-1].File
	return slices.ContainsFunc(r.ladder.Renditions, func(other *playlist.Rendition) bool {
		hasIt := func(s playlist.Segment) bool { return s.File == last }
		return other.Kind != playlist.KeyFrames && slices.ContainsFunc(other.Segments, hasIt)
	})
}

// checkKeys refuses, before any work is done, a method of encryption that begins after the first segment.
func (r *rendition) checkKeys() error {
	for _, it := range r.fetcher.items {
		if it.Key != nil && it.Key.Method != playlist.AES128 {
			_, err := r.ladder.keys.secretOf(r.Document, it.Key)
			return err
		}
	}
	return nil
}

// openMedia opens the first segment, by what that turns out to be.
func (r *rendition) openMedia() error {
	first := &r.fetcher.items[0]
	plain, err := r.fetcher.plain(first)
	if err != nil {
		return err
	}
	head, err := plain.block(0, make([]byte, headSize))
	switch {
	case err != nil:
		return r.fetcher.unreadable(first.Segment, err)
	case box.Sniff(head):
		r.media, err = openFragments(r)
	case isTransport(head):
		r.media, err = openTransport(r)
	case isSoundOrText(head):
		r.adopt(&container.Stream{})
	case container.SniffMatroska(head) || bytes.HasPrefix(head, []byte("FLV")):
		codec, _, _ := strings.Cut(r.Codecs, ".")
		r.adopt(&container.Stream{Kind: container.OtherVideo, Why: cmp.Or(codec, "video") + " in neither TS nor MP4"})
	default:
		return r.fetcher.unreadable(first.Segment, errNotMedia)
	}
	return err
}

// headSize is enough to tell a transport stream that begins with damage.
const headSize = 16 * transportPacket

const transportPacket = 188

// isTransport allows for an initialization section, which is too short to be sure of.
func isTransport(head []byte) bool {
	const syncByte = 'G'
	return !box.Sniff(head) && (mpegts.Sniff(head) || (len(head) < 3*transportPacket && head[0] == syncByte))
}

// isSoundOrText reports whether a segment is packed audio (RFC 8216, 3.4), with its ID3 tag or without, or WebVTT.
func isSoundOrText(head []byte) bool {
	begins := func(signature string) bool { return bytes.HasPrefix(head, []byte(signature)) }
	isMPEGAudio := len(head) > 1 && head[0] == 0xFF && head[1]&0xE0 == 0xE0 && head[1] != 0xFF
	return isMPEGAudio || slices.ContainsFunc([]string{"ID3", "\x0B\x77", "WEBVTT", "\xEF\xBB\xBFWEBVTT"}, begins)
}

// adopt makes a stream that has turned up one of the rendition's.
func (r *rendition) adopt(s *container.Stream) {
	s.Rendition = r.shared
	s.HasGaps = r.shared.HasGaps || r.shared.IsKeyFrames
	r.streams = append(r.streams, s)
	if r.ladder.isSurveyed {
		r.ladder.number(s)
	}
}

// isUnshown reports whether libavformat has no number for a stream.
func (r *rendition) isUnshown(s *container.Stream) bool {
	_, isMP4 := r.media.(*fragments)
	return r.Kind == playlist.KeyFrames || (isMP4 && s.Kind == container.KLV)
}

func (r *rendition) close() { r.fetcher.close() }
