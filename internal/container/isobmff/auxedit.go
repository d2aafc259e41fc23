package isobmff

import (
	"cmp"
	"slices"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/pkg/errors"
)

// auxBlock is TAI packets that are added at the end of an mdat box.
type auxBlock struct {
	mdat, at, samples int
}

// Samples returns the number of samples in a stream.
func (f *File) Samples(stream int) (count int, err error) {
	t := f.tracks[stream]
	count = t.table.sizes.count
	err = f.eachTraf(t, func(part *traf) bool {
		for _, r := range part.runs {
			count += r.count
		}
		return true
	})
	return count, err
}

// RemoveTimestamps takes out a stream's TAI time stamps and its clock.
func (p *Plan) RemoveTimestamps(stream int) error {
	for _, entry := range p.File.tracks[stream].entries {
		entry.Remove(entry.Find("taic"))
	}
	return p.removePackets(stream)
}

// removePackets takes out the boxes, and the packets' bytes if those lie in an mdat box and are nothing else's.
// A tool that knows no saio box leaves it pointing anywhere, so other bytes stay, with nothing pointing to them.
func (p *Plan) removePackets(stream int) error {
	all, err := p.File.Timestamps()
	if all[stream] == nil {
		return err
	}
	t := p.File.tracks[stream]
	findAuxInfo(t.stbl).remove()
	p.cleared[t] = true
	var others []extent
	for index, other := range all {
		if index != stream {
			others = append(others, other.ranges...)
		}
	}
	next, err := p.File.extents(others)
	if err != nil {
		return err
	}
	ranges := all[stream].ranges
	if !slices.IsSortedFunc(ranges, byStart) {
		ranges = slices.SortedFunc(slices.Values(ranges), byStart)
	}
	var before extent // the one that reaches furthest of those that begin before the range ends
	taken, isLeft := next()
	for _, r := range ranges {
		for ; isLeft && taken.offset < r.end; taken, isLeft = next() {
			if taken.end > before.end {
				before = taken
			}
		}
		h := p.File.headerAt(r.offset)
		inMedia := h.Type == "mdat" && r.offset >= h.Payload() && r.end <= min(h.End(), p.File.source.Size())
		if inMedia && before.end <= r.offset && (!before.open || r.end == h.End()) && r.end-r.offset < 1<<31 {
			p.splices.add(r.offset, int(r.end-r.offset), nil)
			before = r
		}
	}
	return nil
}

// SetClock gives a stream a clock, in place of any that it has.
func (p *Plan) SetClock(stream int, clock tai.Clock) error {
	if p.File.initSegment {
		return errors.New("its clock would go into the initialization segment; join the two files first")
	}
	for _, entry := range p.File.tracks[stream].entries {
		entry.Remove(entry.Find("taic"))
		entry.Children = append(entry.Children, box.New("taic", clock.Append(nil)))
	}
	return nil
}

// SetPackets gives each sample of a stream its packet, in place of any that it has. They are in decode order, and laid
// out as they are to be written.
func (p *Plan) SetPackets(stream int, packets []byte) error {
	t := p.File.tracks[stream]
	if err := p.removePackets(stream); err != nil {
		return err
	}
	var failure error
	// place puts the next packets at the end of the mdat box that has the last of their samples.
	place := func(lastSample int64, samples int) auxBlock {
		i := p.File.indexAt(lastSample)
		h := p.File.headerAt(lastSample)
		if h.Type != "mdat" || h.End() > p.File.source.Size() || samples*tai.PacketSize > len(packets) {
			failure = errors.New("it is cut short, so there is no place for TAI time stamps; " +
				"remux it first with --engine libav")
			return auxBlock{}
		}
		b := auxBlock{mdat: i, at: len(p.appended[i]), samples: samples}
		size := samples * tai.PacketSize
		if b.at == 0 {
			p.appended[i] = packets[:size:size]
		} else {
			p.appended[i] = append(p.appended[i], packets[:size]...)
		}
		packets = packets[size:]
		return b
	}
	if count := t.table.sizes.count; count > 0 {
		last := int64(0)
		for c := t.table.chunkCursor(); c.next(); {
			if c.samples > 0 {
				last = max(last, c.offset)
			}
		}
		p.tableBlocks[t] = place(last, count)
	}
	err := p.File.eachTraf(t, func(part *traf) bool {
		last, count := int64(0), 0
		for _, r := range part.runs {
			count += r.count
			if r.count > 0 {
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
func (p *Plan) blockOffset(b auxBlock) int64 {
	return p.moved(p.File.headers[b.mdat].End()) - int64(len(p.appended[b.mdat])-b.at)
}

// addTableBlocks describes the blocks of the sample tables. It comes after the old saio boxes have their patchers.
func (p *Plan) addTableBlocks() {
	for _, t := range p.File.tracks {
		if b, ok := p.tableBlocks[t]; ok {
			table := addAuxInfo(t.stbl, b.samples)
			p.patchers = append(p.patchers, func() error {
				table.set(0, p.blockOffset(b))
				return nil
			})
		}
	}
}
