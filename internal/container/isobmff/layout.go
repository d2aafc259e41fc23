package isobmff

import (
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// layOut settles where everything lies in the output. A new offset may need a wider field, which moves everything
// again, but fields only ever widen, so that this ends.
func (p *Plan) layOut() error {
	if err := p.loadIndexBoxes(); err != nil {
		return err
	}
	growth := make([]int64, len(p.File.headers))
	for i, h := range p.File.headers {
		switch frag, err := p.editFragment(i); {
		case err != nil:
			return err
		case p.removed[i]:
			growth[i] = -h.Size
		case frag != nil:
			growth[i] = frag.moof.Current().Size - h.Size
		case h.Type == "mdat":
			if longer := p.mediaHeader(i).HeaderSize() - h.HeaderSize(); longer > 0 {
				p.longer[i] = longer
			}
			growth[i] = p.longer[i] + int64(len(p.appended[i]))
		}
	}
	for first, settled := true, false; !settled; first = false {
		settled = !first
		for i, b := range p.held {
			now := b.Current().Size - p.File.headers[i].Size
			settled = settled && now == growth[i]
			growth[i] = now
		}
		p.moves[0] = int64(len(p.inserted[0]))
		for i, n := range growth {
			p.moves[i+1] = p.moves[i] + n + int64(len(p.inserted[i+1]))
		}
		for _, patch := range p.patchers {
			if err := patch(); err != nil {
				return err
			}
		}
	}
	for _, table := range p.offsetTables {
		for i := range table.len() {
			table.set(i, p.moved(table.get(i)))
		}
	}
	return nil
}

// mediaHeader returns the new header of an mdat box.
func (p *Plan) mediaHeader(i int) box.Header {
	h := p.File.headers[i]
	return h.Resized(p.splices.sizeOf(h.Payload(), h.End()-h.Payload()) + int64(len(p.appended[i])))
}

// moved returns where the byte at an offset of the input lies in the output. A stamp that is put in at that offset
// comes after the result, so the start of a sample stays its start.
func (p *Plan) moved(offset int64) int64 {
	i := p.File.indexAt(offset)
	if i == len(p.File.headers) {
		return offset + p.moves[i] + p.splices.shiftAt(offset)
	}
	h := p.File.headers[i]
	start := h.Offset + p.moves[i]
	switch held := p.held[i]; {
	case offset == h.Offset:
		return start + p.splices.shiftAt(offset)
	case held != nil:
		return start + p.splices.shiftAt(offset) + held.Locate(offset)
	}
	return start + p.longer[i] + offset - h.Offset + p.splices.shiftAt(offset)
}

// Boundary returns where a range that began or ended at an offset of the input does so in the output. The boxes that
// are put in at that offset belong to what follows. The plan must have been laid out, as it is once it is written.
func (p *Plan) Boundary(offset int64) int64 {
	if i := p.File.indexAt(offset); i < len(p.File.headers) && p.File.headers[i].Offset == offset {
		return p.moved(offset) - int64(len(p.inserted[i]))
	}
	return p.moved(offset)
}

// loadIndexBoxes loads every box but the fragments that has offsets or sizes in it, and makes their patchers.
func (p *Plan) loadIndexBoxes() (err error) {
	for i, h := range p.File.headers {
		var b *box.Box
		switch {
		case h.Type == "moov":
			b = p.File.moov
		case h.Type == "meta":
			b = p.File.metaAt(h.Offset)
		case (h.Type == "sidx" || h.Type == "mfra" || h.Type == "meco") && h.End() <= p.File.source.Size():
			b, err = box.Load(p.File.source, p.File.source.Size(), h)
			if err != nil {
				return err
			}
		default:
			continue
		}
		p.held[i] = b
		b.Walk(func(b *box.Box) {
			if err == nil {
				err = p.addPatcher(b)
			}
		})
		if err != nil {
			return err
		}
	}
	for _, t := range p.File.tracks {
		if p.edited[t] != nil {
			p.resizeSamples(t)
		}
		p.patchOffsets(&t.table.chunkOffsets)
	}
	p.addTableBlocks()
	return nil
}

func (f *File) metaAt(offset int64) *box.Box {
	for _, meta := range f.metas {
		if meta.Offset == offset {
			return meta
		}
	}
	return nil
}

// addPatcher adds the patcher for a box, if it is of a kind that has offsets.
func (p *Plan) addPatcher(b *box.Box) error {
	switch b.Type {
	case "saio":
		table, err := auxInfoOffsets(b)
		p.patchOffsets(&table)
		return err
	case "meta":
		if locations := b.Find("iloc"); locations != nil {
			return p.patchItems(locations, b.Find("dinf", "dref"))
		}
	case "sidx":
		return p.patchSegmentIndex(b)
	case "mfra":
		return p.patchRandomAccess(b)
	case gpsLog:
		p.patchGPSLog(b)
	}
	return nil
}

func (p *Plan) resizeSamples(t *trak) {
	samples := t.table.cursor()
	if sizes := &t.table.sizes; sizes.constant == 0 && sizes.bits == 32 { // any size fits, so no list of them is needed
		for i := 0; ; i++ {
			s, ok := samples.next()
			if !ok {
				return
			}
			setNumber(sizes.data[4*i:][:4], p.splices.sizeOf(s.offset, s.size))
		}
	}
	fresh := make([]uint32, 0, t.table.sizes.count)
	changed := false
	for s, ok := samples.next(); ok; s, ok = samples.next() {
		size := p.splices.sizeOf(s.offset, s.size)
		fresh = append(fresh, uint32(size))
		changed = changed || size != s.size
	}
	if changed {
		t.table.sizes.replace(fresh)
	}
}

// patchOffsets has a table widened as the layout needs. Its offsets move only once that is settled, so that no copy of
// the old ones is needed.
func (p *Plan) patchOffsets(table *offsetTable) {
	p.offsetTables = append(p.offsetTables, table)
	p.patchers = append(p.patchers, func() error {
		for i := 0; i < table.len() && table.width == 4; i++ {
			table.makeRoomFor(p.moved(table.get(i)))
		}
		return nil
	})
}

// rebuilt returns the final form of a top-level box, or nil if it is copied.
func (p *Plan) rebuilt(i int) (*box.Box, error) {
	frag, err := p.editFragment(i)
	if frag == nil {
		return p.held[i], err
	}
	return frag.moof, p.patchFragment(frag)
}

// editFragment loads a top-level box if it is a whole fragment, and makes every change to it that alters its size.
func (p *Plan) editFragment(i int) (*fragment, error) {
	h := p.File.headers[i]
	if h.Type != "moof" || h.End() > p.File.source.Size() {
		return nil, nil
	}
	frag, err := p.File.loadFragment(h)
	if err != nil {
		return nil, err
	}
	for _, t := range frag.trafs {
		if p.edited[t.track] != nil {
			t.resize(p.splices.sizeOf)
		}
		if p.cleared[t.track] {
			findAuxInfo(t.box).remove()
		}
		if b, ok := p.trafBlocks[t.box.Offset]; ok {
			t.added = addAuxInfo(t.box, b.samples)
		}
	}
	return frag, nil
}

// patchFragment puts a fragment's offsets right.
func (p *Plan) patchFragment(frag *fragment) error {
	moved := func(offset int64) int64 {
		if moof := frag.moof; moof.Holds(offset) && offset > moof.Offset {
			return p.moved(moof.Offset) + moof.Locate(offset)
		}
		return p.moved(offset)
	}
	end := moved(frag.moof.Offset)
	for _, t := range frag.trafs {
		base := moved(t.base)
		if t.header.HasBaseDataOffset() {
			setNumber(t.box.Find("tfhd").Data[8:16], base)
		} else if !t.header.DefaultBaseIfMoof() {
			base = end // of the data before, and not of the TAI packets that may now follow that
		}
		var err error
		end, err = p.patchRuns(t, base, moved)
		if err != nil {
			return err
		}
		if err := p.patchAuxInfo(t, base, moved); err != nil {
			return err
		}
	}
	return nil
}

// patchRuns puts the data_offset of each run of a track fragment right, and returns where the last one ends.
func (p *Plan) patchRuns(t *traf, base int64, moved func(int64) int64) (end int64, err error) {
	end = base
	for _, r := range t.runs {
		start := moved(r.offset)
		switch offset := start - base; {
		case r.flags&dataOffsetPresent == 0 && r.count == 0:
			continue
		case r.flags&dataOffsetPresent == 0 && start != end:
			return 0, unsupported("a run of samples would no longer follow the one before")
		case r.flags&dataOffsetPresent == 0:
		case offset != int64(int32(offset)):
			return 0, unsupported("a fragment would grow past 2 GiB")
		default:
			setNumber(r.box.Data[8:12], offset)
		}
		end = start + p.splices.sizeOf(r.offset, r.size)
	}
	return end, nil
}

// patchAuxInfo puts the saio boxes of a track fragment right. They count from its base (8.7.9.3).
func (p *Plan) patchAuxInfo(t *traf, base int64, moved func(int64) int64) error {
	for _, b := range t.box.All("saio") {
		table, err := auxInfoOffsets(b)
		if err != nil {
			return err
		}
		for i := range table.len() {
			offset := moved(t.base + table.get(i)&offsetMask)
			if t.added != nil && b == t.added.box {
				offset = p.blockOffset(p.trafBlocks[t.box.Offset])
			}
			if !setNumber(table.at(i), offset-base) {
				return unsupported("a fragment's auxiliary information would lie where its saio box cannot point")
			}
		}
	}
	return nil
}
