// Package playlist reads the playlists of HLS (RFC 8216), the manifests of DASH (ISO/IEC 23009-1), and FFmpeg's concat
// lists. It opens no file by itself, and imports nothing of this module.
//
// [Load] gives a [Presentation], which is the same for HLS and DASH: renditions, each a list of segments whose names
// are resolved. Its documents keep their text, and know where in that each URI, byte range and bandwidth stands. So one
// can be written again with a few edits, and all else in it stays as it was.
package playlist

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"time"
)

// maxSlack is how far a segment may begin from where the durations before it lead. Audio is not cut quite where the
// video is, but within a few of its frames.
const maxSlack = 100 * time.Millisecond

// EndTag says that a playlist will grow no more.
const EndTag = "#EXT-X-ENDLIST"

// byteOrderMark is forbidden in a playlist (4.1), but editors on Windows put it there.
const byteOrderMark = "\xEF\xBB\xBF"

// Sniff reports whether a file begins like a playlist.
func Sniff(head []byte) bool {
	return bytes.HasPrefix(bytes.TrimPrefix(head, []byte(byteOrderMark)), []byte("#EXTM3U"))
}

// IsList reports whether a file begins like a playlist or a manifest.
func IsList(head []byte) bool { return Sniff(head) || IsManifest(head) }

// Playlist is what one version of a playlist says.
type Playlist struct {
	MayGrow  bool          // it lists segments, and has no end tag
	HasEnded bool          // it has one
	Target   time.Duration // the longest that a segment may be, or zero if it does not say
	HasDates bool
	// Discontinuities is how many there were before its first segment, and Begin when a manifest shows that segment.
	Discontinuities int64
	Begin           time.Duration
	DateStep        time.Duration // in which they count
	IsMaster        bool
	IsIFrames       bool // its segments are single key frames
	Segments, Maps  []Segment
	Variants        []Variant // of a master playlist, in its order
	Unshown         []string  // what it has that only a reader of the playlist itself would see
	PartsLine       int       // the first that names a partial segment with a file of its own, or zero
	AssetLine       int       // the first that names an interstitial by a relative URI, or zero
	Start           string    // the attributes of its EXT-X-START

	variables map[string]string
}

// Segment is a media segment, or an initialization section.
type Segment struct {
	Mark
	URI            string // as a playlist has it
	File           string // that it leads to
	Line           int    // of its document
	Offset, Length int64  // if it is a range of its file
	Sequence       int64
	Duration       time.Duration
	IsRounded      bool // its duration is given in whole seconds
	IsMap          bool
	IsGap          bool          // it has no media, and its time passes
	Map            *Segment      // the initialization section that goes with it, or nil
	Key            *Key          // nil if it is in the clear
	Shift          time.Duration // what its period adds to the times in its media, beyond what the first period does
}

// Key is how segments are encrypted (4.3.2.4).
type Key struct {
	Method string
	File   string // that has the key, or a data URI
	Line   int
	IV     []byte // nil for each segment's sequence number
}

// AES128 is the [Key.Method] by which a segment is encrypted as a whole, with a key that anyone who plays it has.
const AES128 = "AES-128"

// IV returns the initialization vector of a segment that has a Key.
func (s *Segment) IV() []byte {
	if s.Key.IV != nil {
		return s.Key.IV
	}
	return binary.BigEndian.AppendUint64(make([]byte, 8), uint64(s.Sequence))
}

// Variant is a playlist that a master playlist names: that of a variant stream, or of a rendition that goes with one.
type Variant struct {
	File string
	URI  Span // that leads to it
	Line int
	Kind Kind

	group      string // of a rendition
	audio      string // the group that goes with a variant stream
	bandwidths []Bandwidth
}

// Breaks reports whether there is a discontinuity, or a date that is far from where the one before leads.
func (p *Playlist) Breaks() bool {
	var due time.Time
	for i, s := range p.Segments {
		dateJumps := !due.IsZero() && !s.Date.IsZero() && s.Date.Sub(due).Abs() > maxSlack
		if dateJumps || (s.Discontinuous && i > 0) {
			return true
		}
		due = cmp.Or(s.Date, due)
		if !due.IsZero() {
			due = due.Add(s.Duration)
		}
	}
	return false
}

// DateOf returns the date of a segment, which may follow from an earlier one's, or the zero time.
func (p *Playlist) DateOf(sequence int64) (due time.Time) {
	for _, s := range p.Segments {
		if s.Discontinuous {
			due = time.Time{}
		}
		due = cmp.Or(s.Date, due)
		if s.Sequence == sequence {
			return due
		} else if !due.IsZero() {
			due = due.Add(s.Duration)
		}
	}
	return time.Time{}
}
