package isobmff

import (
	"bytes"
	"cmp"
	"io"
	"slices"

	"github.com/Eyevinn/mp4ff/mp4"
	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// Flags of a track fragment run (8.8.8).
const (
	dataOffsetPresent        = 0x001
	firstSampleFlagsPresent  = 0x004
	sampleDurationPresent    = 0x100
	sampleSizePresent        = 0x200
	sampleFlagsPresent       = 0x400
	compositionOffsetPresent = 0x800
)

// fragment is a moof box. It is loaded whenever it is needed and not kept, because a file may have one for each frame.
type fragment struct {
	moof  *box.Box
	trafs []*traf
}

// traf is the part of a fragment that is of one track.
type traf struct {
	box    *box.Box
	track  *trak
	header *mp4.TfhdBox
	base   int64 // the offset that its others are relative to
	runs   []*trun
	added  *offsetTable // the saio box of new TAI time stamps
}

// trun is a run of samples that lie end to end.
type trun struct {
	box          *box.Box
	flags        int64
	count        int
	rows         rows
	offset, size int64
}

func loadFragment(media io.ReaderAt, fileSize int64, tracks []*trak, h box.Header) (*fragment, error) {
	moof, err := box.Load(media, fileSize, h)
	if errors.Is(err, box.ErrMalformed) {
		return nil, unsupported(err.Error())
	} else if err != nil {
		return nil, err
	}
	frag := &fragment{moof: moof}
	end := h.Offset
	room := fileSize
	for _, b := range moof.All("traf") {
		t := &traf{box: b, base: end}
		t.header, err = decode[*mp4.TfhdBox](b, "tfhd")
		if err != nil {
			return nil, err
		}
		i := slices.IndexFunc(tracks, func(track *trak) bool { return track.id == t.header.TrackID })
		if i < 0 {
			return nil, unsupported("a fragment is of a track that it does not have")
		}
		t.track = tracks[i]
		if t.header.HasBaseDataOffset() {
			t.base = int64(t.header.BaseDataOffset & offsetMask)
		} else if t.header.DefaultBaseIfMoof() {
			t.base = h.Offset
		}
		end, err = t.readRuns(&room)
		if err != nil {
			return nil, err
		}
		frag.trafs = append(frag.trafs, t)
	}
	return frag, nil
}

// readRuns returns where the last run ends. Samples that state no size cost nothing to list, so they must fit in room.
func (t *traf) readRuns(room *int64) (end int64, err error) {
	end = t.base
	for _, b := range t.box.All("trun") {
		if len(b.Data) < 8 {
			return 0, malformed("trun")
		}
		r := &trun{box: b, flags: fullFlags(b), offset: end}
		count := uint32At(b.Data, 4)
		start := r.rowsAt()
		width := r.column(compositionOffsetPresent << 1)
		if int64(start)+count*int64(width) > int64(len(b.Data)) {
			return 0, malformed("trun")
		}
		r.count = int(count)
		r.rows = (rows{b.Data[start:], width})
		if r.flags&dataOffsetPresent != 0 {
			r.offset = t.base + int64(int32(uint32At(b.Data, 8)))
		}
		switch size := t.defaultSize(); {
		case r.flags&sampleSizePresent != 0:
			for i := range r.count {
				r.size += r.field(i, sampleSizePresent, 0)
			}
		case count > 0 && (size == 0 || count > *room/size):
			return 0, unsupported("a fragment lists more samples than it can hold")
		default:
			r.size = count * size
			*room -= r.size
		}
		if r.offset < 0 {
			return 0, malformed("trun")
		}
		t.runs = append(t.runs, r)
		end = r.offset + r.size
	}
	return end, nil
}

func (r *trun) rowsAt() int {
	return 8 + 4*int(r.flags&dataOffsetPresent) + int(r.flags&firstSampleFlagsPresent)
}

// column returns the offset in a row of the field that a flag announces.
func (r *trun) column(flag int64) (at int) {
	for earlier := int64(sampleDurationPresent); earlier < flag; earlier <<= 1 {
		if r.flags&earlier != 0 {
			at += 4
		}
	}
	return at
}

func (r *trun) field(i int, flag, otherwise int64) int64 {
	if r.flags&flag == 0 {
		return otherwise
	}
	return uint32At(r.rows.at(i), r.column(flag))
}

func (r *trun) compositionOffset(i int) int64 {
	return signedFrom(r.field(i, compositionOffsetPresent, 0), negativeOffsets(r.box))
}

func (t *traf) defaultSize() int64 {
	if t.header.HasDefaultSampleSize() {
		return int64(t.header.DefaultSampleSize)
	}
	return int64(t.track.trex.DefaultSampleSize)
}

// appendSamples appends the samples, the first of which has the given DTS unless the fragment says otherwise.
func (t *traf) appendSamples(samples []sample, dts int64) (_ []sample, nextDTS int64) {
	if start, err := decode[*mp4.TfdtBox](t.box, "tfdt"); err == nil {
		dts = int64(start.BaseMediaDecodeTime() & (1<<62 - 1))
	}
	duration := int64(t.track.trex.DefaultSampleDuration)
	if t.header.HasDefaultSampleDuration() {
		duration = int64(t.header.DefaultSampleDuration)
	}
	entry := int(cmp.Or(t.header.SampleDescriptionIndex, t.track.trex.DefaultSampleDescriptionIndex, 1)) - 1
	for _, r := range t.runs {
		offset := r.offset
		for i := range r.count {
			s := sample{
				offset:   offset,
				size:     r.field(i, sampleSizePresent, t.defaultSize()),
				entry:    entry,
				dts:      dts,
				cts:      dts + r.compositionOffset(i),
				duration: r.field(i, sampleDurationPresent, duration),
			}
			samples = append(samples, s)
			offset += s.size
			dts += s.duration
		}
	}
	return samples, dts
}

// resize gives the samples the sizes that they have in the output, in the form that they had if that still serves.
func (t *traf) resize(sizeOf func(offset, size int64) int64) {
	fresh := make([][]int64, len(t.runs))
	shared, canShare := int64(-1), true // the one size of all the samples that state none
	for i, r := range t.runs {
		offset := r.offset
		for j := range r.count {
			old := r.field(j, sampleSizePresent, t.defaultSize())
			size := sizeOf(offset, old)
			fresh[i] = append(fresh[i], size)
			offset += old
			if r.flags&sampleSizePresent == 0 {
				canShare = canShare && (shared < 0 || shared == size)
				shared = size
			}
		}
	}
	canShare = canShare && (shared < 0 || t.header.HasDefaultSampleSize() || shared == t.defaultSize())
	if canShare && shared >= 0 && t.header.HasDefaultSampleSize() {
		// Before it lie the track's ID, and those of the base, the description and the duration that are present
		// (8.8.7).
		flags := t.header.Flags
		setNumber(t.box.Find("tfhd").Data[8+8*(flags&1)+2*(flags&2)+(flags&8)/2:][:4], shared)
	}
	for i, r := range t.runs {
		if r.flags&sampleSizePresent == 0 && !canShare {
			r.addSizes()
		}
		for j, size := range fresh[i] {
			if r.flags&sampleSizePresent != 0 {
				setNumber(r.rows.at(j)[r.column(sampleSizePresent):][:4], size)
			}
		}
	}
}

// addSizes gives the run an empty column of sizes.
func (r *trun) addSizes() {
	start := r.rowsAt()
	column := r.column(sampleSizePresent)
	data := slices.Clone(r.box.Data[:start])
	for i := range r.count {
		row := r.rows.at(i)
		data = append(data, row[:column]...)
		data = append(data, 0, 0, 0, 0)
		data = append(data, row[column:]...)
	}
	r.flags |= sampleSizePresent
	setNumber(data[1:4], r.flags)
	r.box.Data = data
	r.rows = rows{data[start:], r.rows.width + 4}
}

// NegativeOffset returns by how many ticks, at the most, a sample is shown before it is decoded, given the payload of a
// moof box.
func NegativeOffset(payload []byte) (most int64) {
	whole := box.New("moof", payload).Append(nil)
	moof, err := box.Load(bytes.NewReader(whole), int64(len(whole)), box.Header{Type: "moof", Size: int64(len(whole))})
	if err != nil { // whoever reads the media will tell
		return 0
	}
	for _, b := range moof.All("traf") {
		// With no moov box the default size is not known. One byte each limits such samples to a million.
		t := traf{box: b, header: &mp4.TfhdBox{}, track: &trak{trex: mp4.TrexBox{DefaultSampleSize: 1}}}
		room := int64(1 << 20)
		_, _ = t.readRuns(&room) // those that are sound will do
		for _, r := range t.runs {
			for i := range r.count {
				most = max(most, -r.compositionOffset(i))
			}
		}
	}
	return most
}
