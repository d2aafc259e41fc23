package isobmff

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/pkg/errors"
)

// auxInfo is the TAI sample auxiliary information of a sample table or a track fragment (8.7.8, 8.7.9).
type auxInfo struct {
	parent         *box.Box
	sizes, offsets *box.Box
}

// findAuxInfo also takes the type atai, which early GIMI files have for stai.
func findAuxInfo(parent *box.Box) auxInfo {
	find := func(kind box.Type) *box.Box {
		for _, b := range parent.All(kind) {
			isTyped := len(b.Data) >= 12 && fullFlags(b)&1 != 0
			if isTyped && (string(b.Data[4:8]) == "stai" || string(b.Data[4:8]) == "atai") {
				return b
			}
		}
		return nil
	}
	return auxInfo{parent, find("saiz"), find("saio")}
}

func (a auxInfo) exists() bool { return a.sizes != nil || a.offsets != nil }

func (a auxInfo) remove() {
	a.parent.Remove(a.sizes)
	a.parent.Remove(a.offsets)
}

// addAuxInfo describes one block of packets, in the only form that all readers take, and returns its offset's table.
func addAuxInfo(parent *box.Box, samples int) *offsetTable {
	const typed = "\x00\x00\x00\x01stai\x00\x00\x00\x00"
	sizes := box.New("saiz", appendNumber(append([]byte(typed), tai.PacketSize), 4, int64(samples)))
	where := box.New("saio", appendNumber(appendNumber([]byte(typed), 4, 1), 4, 0))
	parent.Children = append(parent.Children, sizes, where)
	return &offsetTable{box: where, countAt: len(typed), rows: rows{where.Data[len(typed)+4:], 4}}
}

// Timestamps is the TAI time stamps of a track.
type Timestamps struct {
	Clock    tai.Clock
	HasClock bool
	Problems []string // how the boxes depart from the standard

	sampleTimes []sampleTime // one for each sample, in decode order
	hint        int
	ranges      []extent // where the packets lie
}

// sampleTime is 16 bytes, since there is one for each frame.
type sampleTime struct {
	position packedOffset // of the sample, or -1 for an empty one, which shares that of the next
	packet   [tai.PacketSize]byte
	present  bool
}

// packedOffset is the low 48 bits of one, which tell apart the samples of a file of 256 TiB.
type packedOffset [3]uint16

func packOffset(offset int64) packedOffset {
	return packedOffset{uint16(offset), uint16(offset >> 16), uint16(offset >> 32)}
}

func sampleTimeOf(s sample) sampleTime {
	if s.size == 0 {
		return sampleTime{position: packOffset(-1)}
	}
	return sampleTime{position: packOffset(s.offset)}
}

// Of returns the packet of a sample, by its number in decode order. The receiver may be nil.
func (s *Timestamps) Of(sample int) (p tai.Packet, ok bool) {
	if s == nil || sample >= len(s.sampleTimes) {
		return p, false
	}
	return s.Clock.Layout.ParsePacket(s.sampleTimes[sample].packet), s.sampleTimes[sample].present
}

// At returns the packet of the sample at an offset in the file.
func (s *Timestamps) At(position int64) (p tai.Packet, ok bool) {
	for step := range len(s.sampleTimes) {
		// The sample is almost always near the one asked for last, on either side.
		distance := (step + 1) / 2
		if step%2 == 0 {
			distance = -distance
		}
		i := (s.hint + len(s.sampleTimes) + distance) % len(s.sampleTimes)
		if s.sampleTimes[i].position == packOffset(position) {
			s.hint = i
			return s.Of(i)
		}
	}
	return p, false
}

// Count returns the number of samples that have a packet.
func (s *Timestamps) Count() (n int64) {
	for i := range s.sampleTimes {
		if s.sampleTimes[i].present {
			n++
		}
	}
	return n
}

func (s *Timestamps) problem(text string) {
	const most = 8 // a damaged file could have another for each fragment
	if !slices.Contains(s.Problems, text) && len(s.Problems) < most {
		s.Problems = append(s.Problems, text)
	}
}

// Timestamps returns the TAI time stamps of the tracks that have any, by stream. The receiver may be nil.
func (f *File) Timestamps() (map[int]*Timestamps, error) {
	if f == nil {
		return nil, nil
	}
	if f.timestamps != nil {
		return f.timestamps, nil
	}
	all := map[int]*Timestamps{}
	for _, t := range f.tracks {
		s, err := f.readTimestamps(t)
		if err != nil {
			return nil, err
		}
		if s != nil {
			all[t.stream.Index] = s
		}
	}
	f.timestamps = all
	return all, nil
}

// eachTraf visits the fragments of a track until visit returns false.
func (f *File) eachTraf(t *trak, visit func(part *traf) bool) error {
	for _, h := range f.headers {
		if h.Type != "moof" || h.End() > f.source.Size() {
			continue
		}
		frag, err := f.loadFragment(h)
		if err != nil {
			return err
		}
		for _, part := range frag.trafs {
			if part.track == t && !visit(part) {
				return nil
			}
		}
	}
	return nil
}

func (t *trak) clockBox() *box.Box {
	for _, entry := range t.entries {
		if b := entry.Find("taic"); b != nil {
			return b
		}
	}
	return nil
}

func (f *File) readTimestamps(t *trak) (s *Timestamps, err error) {
	if !t.isVisual() {
		return nil, nil
	}
	found := t.clockBox() != nil || findAuxInfo(t.stbl).exists()
	err = f.eachTraf(t, func(first *traf) bool {
		found = found || findAuxInfo(first.box).exists()
		return false
	})
	if !found || err != nil {
		return nil, err
	}
	s = &Timestamps{}
	s.Clock, s.HasClock, s.Problems = readClock(t.clockBox())
	s.sampleTimes = make([]sampleTime, 0, t.table.sizes.count)
	samples := t.table.cursor()
	for next, ok := samples.next(); ok; next, ok = samples.next() {
		s.sampleTimes = append(s.sampleTimes, sampleTimeOf(next))
	}
	if err := s.readPackets(f.media, findAuxInfo(t.stbl), 0, s.sampleTimes, t.samplesPerChunk); err != nil {
		return nil, err
	}
	failure := f.eachTraf(t, func(part *traf) bool {
		err = s.readFragmentPackets(f.media, part)
		return err == nil
	})
	return s, cmp.Or(err, failure)
}

func (t *trak) samplesPerChunk() (counts []int) {
	for c := t.table.chunkCursor(); c.next(); {
		counts = append(counts, c.samples)
	}
	return counts
}

func (s *Timestamps) readFragmentPackets(media *cache, part *traf) error {
	first := len(s.sampleTimes)
	if int64(first) > media.file.Size() {
		return unsupported("it lists more frames than it can hold")
	}
	samples, _ := part.appendSamples(nil, 0)
	for _, next := range samples {
		s.sampleTimes = append(s.sampleTimes, sampleTimeOf(next))
	}
	return s.readPackets(media, findAuxInfo(part.box), part.base, s.sampleTimes[first:], part.samplesPerRun)
}

func (t *traf) samplesPerRun() (counts []int) {
	for _, r := range t.runs {
		counts = append(counts, r.count)
	}
	return counts
}

// readClock takes a missing or unreadable box for one in the published layout.
func readClock(b *box.Box) (clock tai.Clock, ok bool, problems []string) {
	if b == nil {
		return tai.UnknownClock(), false, []string{"there is no taic box to describe the clock"}
	}
	clock, err := tai.ParseClock(b.Data)
	if err != nil {
		return clock, false, []string{err.Error()}
	}
	return clock, true, nil
}

// groupsFor returns how many packets follow each offset of a saio box, or nil. There is one offset for all samples,
// or one for each chunk or run, or one for each packet.
func groupsFor(offsets int, listChunks func() []int, samples int, packets int64) []int {
	if offsets == 1 {
		return []int{samples}
	}
	switch chunks := listChunks(); {
	case offsets == len(chunks):
		return chunks
	case int64(offsets) == packets && packets > 0:
		return slices.Repeat([]int{1}, offsets)
	}
	return nil
}

// readPackets fills in the records of a sample table or a track fragment, given the samples in each chunk or run.
func (s *Timestamps) readPackets(
	media *cache, a auxInfo, base int64, sampleTimes []sampleTime, chunks func() []int,
) error {
	const defaultAt, countAt, tableAt = 12, 13, 17
	if len(sampleTimes) == 0 {
		return nil
	}
	if a.sizes == nil || a.offsets == nil || len(a.sizes.Data) < tableAt {
		s.problem("some samples have no saiz and saio boxes of the type stai")
		return nil
	}
	table, err := auxInfoOffsets(a.offsets)
	size := int64(a.sizes.Data[defaultAt])
	count := uint32At(a.sizes.Data, countAt)
	sizes := a.sizes.Data[tableAt:]
	if count != int64(len(sampleTimes)) {
		s.problem(fmt.Sprintf("a saiz box counts %d time stamps for %d samples", count, len(sampleTimes)))
	}
	if err != nil || (size == 0 && count > int64(len(sizes))) {
		s.problem("a saiz or saio box is malformed")
		return nil
	}
	groups := groupsFor(table.len(), chunks, len(sampleTimes), count)
	if groups == nil {
		s.problem("a saio box has neither one offset, nor one for each chunk or sample")
		return nil
	}
	i := 0
	for group, samples := range groups {
		start := base + table.get(group)&offsetMask
		at := start
		for end := int(min(int64(i+samples), count, int64(len(sampleTimes)))); i < end; i++ {
			n := size
			if size == 0 {
				n = int64(sizes[i])
			}
			sampleTimes[i].present = n == tai.PacketSize && at+n <= media.file.Size()
			if sampleTimes[i].present {
				if _, err := media.ReadAt(sampleTimes[i].packet[:], at); err != nil {
					return errors.WithStack(err)
				}
			} else if n != 0 {
				s.problem("a time stamp has not 9 bytes, or lies outside the file")
			}
			at += n
		}
		if at > start {
			s.ranges = append(s.ranges, extent{offset: start, end: at})
		}
	}
	return nil
}
