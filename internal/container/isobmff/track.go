package isobmff

import (
	"slices"
	"strings"

	"github.com/Eyevinn/mp4ff/mp4"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
)

// visualEntryFields is the length of the fields of a visual sample entry, before its boxes (12.1.3).
const visualEntryFields = 78

// trak is one track.
type trak struct {
	stream  container.Stream
	id      uint32
	handler box.Type
	stbl    *box.Box
	entries []*box.Box // the sample descriptions, open if they are visual
	table   sampleTable
	edits   editList
	trex    mp4.TrexBox

	timescale int64
	placement *placement // nil unless it is a timed track that an edit list moves
}

func (t *trak) isVisual() bool { return t.handler == "vide" || t.handler == "pict" }

func (f *File) readTrack(index int, b *box.Box) (*trak, error) {
	t := &trak{stream: container.Stream{Index: index}, stbl: b.Find("mdia", "minf", "stbl")}
	header, err := decode[*mp4.TkhdBox](b, "tkhd")
	if err != nil {
		return nil, err
	}
	media, err := decode[*mp4.MdhdBox](b.Find("mdia"), "mdhd")
	if err != nil {
		return nil, err
	}
	handler := b.Find("mdia", "hdlr")
	descriptions := t.stbl.Find("stsd")
	if handler == nil || len(handler.Data) < 12 || descriptions == nil {
		return nil, malformed("mdia")
	}
	t.id = header.TrackID
	t.handler = box.Type(handler.Data[8:12])
	t.entries = descriptions.Children
	t.timescale = int64(max(media.Timescale, 1))
	t.stream.Track.TimeBase = stamp.Rational{Num: 1, Den: t.timescale}
	if err := checkReferences(b.Find("mdia", "minf", "dinf", "dref")); err != nil {
		return nil, err
	}
	if !f.initSegment { // the samples that another file lists are not in this one
		t.table, err = readTable(t.stbl, f.source.Size())
		if err != nil {
			return nil, err
		}
	}
	for _, child := range f.moov.Find("mvex").All("trex") {
		if defaults, err := decodeBox[*mp4.TrexBox](child); err == nil && defaults.TrackID == t.id {
			t.trex = *defaults
		}
	}
	if !t.isVisual() && f.holdsKLV(t) {
		t.stream.Kind = container.KLV
		return t, t.readEdits(b.Find("edts"), f.timescale, f.moov.Find("mvex") != nil)
	} else if !t.isVisual() {
		_ = t.readEdits(b.Find("edts"), f.timescale, f.moov.Find("mvex") != nil) // the track is only copied
		return t, nil
	}
	// Memory is spent on each frame, and a count costs nothing to state where all have one size.
	if s := &t.table.sizes; s.constant > 0 && int64(s.count) > f.source.Size()/s.constant {
		return nil, unsupported("it lists more frames than it can hold")
	}
	if t.table.timeToSample.len() > 0 {
		firstDuration := uint32At(t.table.timeToSample.at(0), 4)
		t.stream.Track.Rate = stamp.Rational{Num: int64(media.Timescale), Den: firstDuration}.Reduced()
	}
	if err := t.readEdits(b.Find("edts"), f.timescale, f.moov.Find("mvex") != nil); err != nil {
		return nil, err
	}
	return t, t.readEntries()
}

// checkReferences refuses a track whose media is in another file.
func checkReferences(dref *box.Box) error {
	if dref != nil && slices.ContainsFunc(dref.Children, isExternal) {
		return unsupported("its media is in another file")
	}
	return nil
}

// isExternal reports whether a data reference names another file (8.7.2).
func isExternal(entry *box.Box) bool {
	const selfContained = 1
	return len(entry.Data) > 4 && fullFlags(entry)&selfContained == 0
}

func (t *trak) readEntries() error {
	s := &t.stream
	s.Kind = container.OtherVideo
	s.Why = "without a sample description"
	for i, entry := range t.entries {
		if len(entry.Data) < visualEntryFields || entry.Open(visualEntryFields) != nil {
			return malformed("stsd")
		}
		codec := codecOf(entry)
		switch {
		case entry.Type == "encv":
			s.Kind = container.OtherVideo
			s.Why = container.Encrypted
			return nil
		case i > 0 && codec != s.Track.Codec:
			return unsupported("its codec changes")
		case codec == 0:
			s.Why = codecName(entry.Type)
		case i == 0:
			s.Kind = container.Video
			s.Track.Codec = codec
			s.Track.Extradata = extradataOf(entry)
		}
	}
	return nil
}

func codecName(kind box.Type) string {
	if name, known := map[box.Type]string{"mp4v": "mpeg4", "av01": "av1", "vp09": "vp9", "jpeg": "mjpeg"}[kind]; known {
		return name
	}
	return strings.ToValidUTF8(string(kind), "?")
}

func configuration(entry *box.Box) *box.Box {
	if b := entry.Find("avcC"); b != nil {
		return b
	}
	return entry.Find("hvcC")
}

func extradataOf(entry *box.Box) []byte {
	if b := configuration(entry); b != nil {
		return b.Data
	}
	return nil
}

func codecOf(entry *box.Box) bitstream.Codec {
	hasPrefix := func(prefixes ...string) bool {
		matches := func(prefix string) bool { return strings.HasPrefix(string(entry.Type), prefix) }
		return slices.ContainsFunc(prefixes, matches)
	}
	switch {
	case entry.Find("avcC") != nil || hasPrefix("avc", "ai1", "ai5", "aivx"): // the last three are AVC-Intra
		return bitstream.H264
	case entry.Find("hvcC") != nil || hasPrefix("hvc", "hev"):
		return bitstream.H265
	case hasPrefix("m2v1", "mp2v", "hdv", "xdv", "xd5", "xdh", "mx3", "mx4", "mx5"): // QuickTime's names
		return bitstream.MPEG2
	}
	const firstMPEG2, lastMPEG2 = 0x60, 0x65 // values of objectTypeIndication
	if esds, err := decode[*mp4.EsdsBox](entry, "esds"); err == nil && esds.DecConfigDescriptor != nil {
		if kind := esds.DecConfigDescriptor.ObjectType; kind >= firstMPEG2 && kind <= lastMPEG2 {
			return bitstream.MPEG2
		}
	}
	return 0
}

// readTimecode gives the video tracks the first label of QuickTime's time code track, if there is a sound one.
func (f *File) readTimecode() {
	const flagsAt, timescaleAt, durationAt, dropFrame = 12, 16, 20, 1
	i := slices.IndexFunc(f.tracks, func(t *trak) bool {
		return len(t.entries) > 0 && t.entries[0].Type == "tmcd" && len(t.entries[0].Data) >= durationAt+4
	})
	if i < 0 {
		return
	}
	entry := f.tracks[i].entries[0].Data
	samples := f.tracks[i].table.cursor()
	frameRate := stamp.Rational{Num: uint32At(entry, timescaleAt), Den: uint32At(entry, durationAt)}
	rate, known := stamp.NewTimecodeRate(frameRate)
	first, ok := samples.next()
	var frame [4]byte
	if _, err := f.source.ReadAt(frame[:], first.offset); err != nil || !ok || !known {
		return
	}
	for _, t := range f.tracks {
		t.stream.Track.Timecode = rate.Label(uint32At(frame[:], 0), uint32At(entry, flagsAt)&dropFrame != 0).String()
	}
}

// HasGPMF reports whether a file, which may be nil, has a track of GoPro's metadata.
func (f *File) HasGPMF() bool {
	return f != nil && slices.ContainsFunc(f.tracks, func(t *trak) bool {
		return len(t.entries) > 0 && t.entries[0].Type == "gpmd"
	})
}
