package demux

import (
	"bytes"
	"fmt"
	"slices"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/internal/container/playlist"
	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
)

// maps follows the initialization sections of a playlist. FFmpeg reads the first moov box and passes over any other. So
// a later one may differ only in the parameter sets of its video, which are then sent along with the packets.
type maps struct {
	hasBegun bool
	isMP4    bool
	latest   *movie
	changes  []newSets // that no packet has reached
}

// newSets is the configuration record of the video from a position on.
type newSets struct {
	position int64
	record   []byte
}

// movie is what a moov box says of how to read fragments.
type movie struct {
	tracks       string   // all that must stay the same
	records      [][]byte // the configuration of each track of H.264 or H.265
	hasFragments bool
}

// check takes a segment or a map that begins at a position, and refuses one that FFmpeg would misread.
func (m *maps) check(s *playlist.Segment, in *endpoint.Input, position int64) error {
	isMP4 := box.Sniff(in.Head)
	if !m.hasBegun {
		m.hasBegun = true
		m.isMP4 = isMP4
	}
	if isMP4 != m.isMP4 && (isMP4 || isTransport(in.Head)) {
		return unfollowed("the segments change their container")
	}
	if !isMP4 || s.Map != nil {
		return nil
	}
	now, err := readMovie(in)
	if now == nil {
		return err
	}
	before := m.latest
	m.latest = now
	switch {
	case before == nil:
	case !now.hasFragments:
		return unfollowed("another MP4 begins that is not in fragments")
	case now.tracks != before.tracks:
		return unfollowed("the initialization section has other tracks, codecs or timing than the one before")
	case slices.EqualFunc(now.records, before.records, bytes.Equal):
	case len(now.records) > 1:
		return unfollowed("the initialization section has other parameters for one of several videos")
	default:
		m.changes = append(m.changes, newSets{position, now.records[0]})
	}
	return nil
}

func unfollowed(change string) error {
	return fault.Hint(errors.Errorf("here %s, and FFmpeg cannot follow that", change),
		"write HLS with no --engine libav and no FFmpeg options, or make a playlist for each part")
}

// takeSets returns the configuration record that a packet of video is the first to have, or nil.
func (m *maps) takeSets(position int64) (record []byte) {
	for len(m.changes) > 0 && m.changes[0].position <= position {
		record = m.changes[0].record
		m.changes = m.changes[1:]
	}
	return record
}

// readMovie returns nil for a file that has no whole moov box. If it is damaged, that shows when FFmpeg reads it.
func readMovie(in *endpoint.Input) (*movie, error) {
	if in.File == nil {
		if err := in.Spool(); err != nil {
			return nil, errors.WithStack(err)
		}
	}
	headers, _ := box.Scan(in.File, in.Size)
	at := slices.IndexFunc(headers, func(h box.Header) bool { return h.Type == "moov" && h.End() <= in.Size })
	if at < 0 {
		return nil, nil
	}
	moov, err := box.Load(in.File, in.Size, headers[at])
	if err != nil {
		return nil, err
	}
	return describeMovie(moov), nil
}

func describeMovie(moov *box.Box) *movie {
	m := &movie{hasFragments: moov.Find("mvex") != nil}
	for _, defaults := range moov.Find("mvex").All("trex") {
		m.note("defaults", defaults.Data)
	}
	for _, trak := range moov.All("trak") {
		m.note("track", fieldAfterTimes(trak.Find("tkhd")))
		m.note("timescale", fieldAfterTimes(trak.Find("mdia", "mdhd")))
		m.note("shift", mediaTimes(trak.Find("edts", "elst")))
		if descriptions := trak.Find("mdia", "minf", "stbl", "stsd"); descriptions != nil {
			for _, entry := range descriptions.Children {
				m.noteEntry(entry)
			}
		}
	}
	return m
}

func (m *movie) note(what string, value []byte) { m.tracks += fmt.Sprintf("%s %x\n", what, value) }

// The sizes of the fields of sample entries, before their boxes (ISO/IEC 14496-12, 12.1.3 and 12.2.3).
const (
	visualEntrySize = 78
	audioEntrySize  = 28
)

// noteEntry leaves out of a sample entry what decoding does not depend on, such as its bit rate.
func (m *movie) noteEntry(entry *box.Box) {
	m.note("codec", []byte(entry.Type))
	switch {
	case slices.Contains([]box.Type{"avc1", "avc3", "hvc1", "hev1"}, entry.Type) && entry.Open(visualEntrySize) == nil:
		for _, record := range append(entry.All("avcC"), entry.All("hvcC")...) {
			m.note("record", []byte(record.Type))
			m.records = append(m.records, record.Data)
		}
	case entry.Type == "mp4a" && entry.Open(audioEntrySize) == nil && entry.Find("esds") != nil:
		m.note("audio", entry.Data)
		m.note("configuration", withoutRates(entry.Find("esds").Data))
	default:
		data, _, _ := bytes.Cut(entry.Data, []byte("btrt"))
		m.note("entry", data)
	}
}

// fieldAfterTimes returns the track's ID of a tkhd box, or the time scale of an mdhd box.
func fieldAfterTimes(b *box.Box) []byte {
	if b == nil || len(b.Data) < 24 {
		return nil
	}
	if isLong := b.Data[0] == 1; isLong {
		return b.Data[20:24]
	}
	return b.Data[12:16]
}

// mediaTimes returns where in the media the edits of a list begin, which leaves out those that are empty.
func mediaTimes(list *box.Box) (times []byte) {
	const header, rateSize = 8, 4
	if list == nil || len(list.Data) < header {
		return nil
	}
	size := 4 << min(list.Data[0], 1)
	for rest := list.Data[header:]; len(rest) >= 2*size+rateSize; rest = rest[2*size+rateSize:] {
		if time := rest[size : 2*size]; time[0] != 0xFF {
			times = append(times, bytes.TrimLeft(time, "\x00")...)
		}
	}
	return times
}

// withoutRates returns the object type of an esds box, and all that follows its buffer size and bit rates (ISO/IEC
// 14496-1, 7.2.6). One with optional fields before them is returned whole.
func withoutRates(esds []byte) []byte {
	const fullBox, streamFields, typeFields, rateFields = 4, 3, 2, 11
	inside := func(descriptor []byte) []byte { // it has a tag, and a length whose bytes but the last have the top bit
		for i := 1; i < len(descriptor); i++ {
			if descriptor[i] < 0x80 {
				return descriptor[i+1:]
			}
		}
		return nil
	}
	stream := inside(esds[min(fullBox, len(esds)):])
	if len(stream) < streamFields || stream[streamFields-1]&0xE0 != 0 {
		return esds
	}
	decoder := inside(stream[streamFields:])
	if len(decoder) < typeFields+rateFields {
		return esds
	}
	return slices.Concat(decoder[:typeFields], decoder[typeFields+rateFields:])
}
