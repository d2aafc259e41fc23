package isobmff

import (
	"cmp"
	"slices"
	"sort"

	"github.com/mispstamp/mispstamp/internal/isobmff/box"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/pkg/errors"
)

// block is TAI packets that are added at the end of an mdat box.
type block struct {
	mdat, at, samples int
}

// Samples returns the offset of each sample of a stream, in decode order.
func (f *File) Samples(stream int) (positions []int64, err error) {
	t := f.tracks[stream]
	samples := t.table.cursor()
	for s, ok := samples.next(); ok && !f.foreign; s, ok = samples.next() {
		positions = append(positions, s.offset)
	}
	err = f.eachTraf(t, func(part *traf) bool {
		samples, _ := part.appendSamples(nil, 0)
		for _, s := range samples {
			positions = append(positions, s.offset)
		}
		return true
	})
	return positions, err
}

// RemoveTimestamps takes out a stream's TAI time stamps and its clock.
func (p *Plan) RemoveTimestamps(stream int) error {
	all, err := p.Timestamps()
	if all[stream] == nil {
		return err
	}
	t := p.tracks[stream]
	for _, entry := range t.entries {
		entry.Remove(entry.Find("taic"))
	}
	findAuxiliary(t.stbl).remove()
	p.cleared[t] = true
	end := int64(0)
	ranges := slices.SortedFunc(slices.Values(all[stream].ranges), func(a, b extent) int { return cmp.Compare(a.offset, b.offset) })
	for _, r := range ranges {
		if r.offset >= end && p.isSpare(r) {
			p.splices.add(r.offset, int(r.end-r.offset), nil)
			end = r.end
		}
	}
	return nil
}

// isSpare reports whether bytes lie in an mdat box, where no sample is. Other bytes stay, with nothing pointing to them.
func (p *Plan) isSpare(r extent) bool {
	h := p.headerAt(r.offset)
	if h.Type != "mdat" || r.offset < h.Payload() || r.end > min(h.End(), p.source.Size) || r.end == r.offset || r.end-r.offset >= 1<<31 {
		return false
	}
	for _, other := range p.timestamps {
		for _, theirs := range other.ranges[:min(len(other.ranges), 1)] {
			if theirs != r && theirs.offset < r.end && r.offset < theirs.end {
				return false
			}
		}
	}
	i := sort.Search(len(p.extents), func(i int) bool { return p.extents[i].offset >= r.end })
	return i == 0 || p.extents[i-1].end <= r.offset
}

// SetTimestamps gives a stream a clock, and each of its samples a packet, in place of any that it has.
func (p *Plan) SetTimestamps(stream int, clock tai.Clock, packets []tai.Packet) error {
	t := p.tracks[stream]
	if p.foreign {
		return errors.New("its clock would go into the initialization segment; join the two files first")
	}
	if err := p.RemoveTimestamps(stream); err != nil {
		return err
	}
	for _, entry := range t.entries {
		entry.Children = append(entry.Children, box.New("taic", clock.Append(nil)))
	}
	var failure error
	// place puts the next packets at the end of the mdat box that has the last of their samples.
	place := func(lastSample int64, samples int) block {
		i := p.indexAt(lastSample)
		if h := p.headerAt(lastSample); h.Type != "mdat" || h.End() > p.source.Size || samples > len(packets) {
			failure = errors.New("it is cut short, so there is no place for TAI time stamps; remux it first with --engine libav")
			return block{}
		}
		b := block{mdat: i, at: len(p.appended[i]), samples: samples}
		for _, packet := range packets[:samples] {
			p.appended[i] = clock.Layout.AppendPacket(p.appended[i], packet)
		}
		packets = packets[samples:]
		return b
	}
	if count := t.table.sizes.count; count > 0 {
		last := int64(0)
		for c := t.table.chunkCursor(); c.next() && c.samples > 0; {
			last = max(last, c.offset)
		}
		p.tableBlocks[t] = place(last, count)
	}
	err := p.eachTraf(t, func(part *traf) bool {
		last, count := int64(0), 0
		for _, r := range part.runs {
			if count += r.count; r.count > 0 {
				last = max(last, r.offset)
			}
		}
		if count > 0 {
			p.trafBlocks[part.box.Offset] = place(last, count)
		}
		return failure == nil
	})
	return cmp.Or(failure, err)
}

// blockOffset returns where a block lies in the output.
func (p *Plan) blockOffset(b block) int64 {
	return p.moved(p.headers[b.mdat].End()) - int64(len(p.appended[b.mdat])-b.at)
}

// addTableBlocks describes the blocks of the sample tables. It comes after the old saio boxes have their patchers.
func (p *Plan) addTableBlocks() {
	for _, t := range p.tracks {
		if b, ok := p.tableBlocks[t]; ok {
			table := addAuxiliary(t.stbl, b.samples)
			p.patchers = append(p.patchers, func() error {
				table.set(0, p.blockOffset(b))
				return nil
			})
		}
	}
}
