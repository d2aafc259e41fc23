package isobmff

import (
	"slices"

	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
	"github.com/mispstamp/mispstamp/stamp/tai"
	"github.com/pkg/errors"
)

// Item is an image of a HEIF or AVIF file (ISO/IEC 23008-12).
type Item struct {
	ID      int64
	Primary bool

	Clock     tai.Clock
	Packet    tai.Packet
	HasPacket bool
	Problems  []string // how its TAI boxes depart from the standard
}

// properties is an iprp box: a list of boxes, and which items each belongs to (9.3).
type properties struct {
	list *box.Box // ipco
	maps []*ipma
}

// ipma is an item property association box.
type ipma struct {
	box     *box.Box
	entries []itemProperties
}

type itemProperties struct {
	item         int64
	associations []association
}

type association struct {
	index     int // in the list, from 1
	essential bool
}

// IsStill reports whether the file has images and no tracks.
func (f *File) IsStill() bool { return f.moov == nil }

// imageMeta returns the meta box that has the images, or nil.
func (f *File) imageMeta() *box.Box {
	for _, meta := range f.metas {
		if meta.Find("iprp", "ipco") != nil && meta.Find("iprp", "ipma") != nil {
			return meta
		}
	}
	return nil
}

func readProperties(meta *box.Box) (*properties, error) {
	p := &properties{list: meta.Find("iprp", "ipco")}
	for _, b := range meta.Find("iprp").All("ipma") {
		in := fields{data: b.Data}
		m := &ipma{box: b}
		idWidth := 2 << min(in.next(1), 1)
		width := 1 + int(in.next(3)&1)
		for count := in.next(4); count > 0 && !in.failed; count-- {
			entry := itemProperties{item: in.next(idWidth)}
			for range in.next(1) {
				field := in.next(width)
				essential := int64(1) << (8*width - 1)
				found := association{index: int(field &^ essential), essential: field&essential != 0}
				entry.associations = append(entry.associations, found)
			}
			m.entries = append(m.entries, entry)
		}
		if in.failed {
			return nil, malformed(b.Type)
		}
		p.maps = append(p.maps, m)
	}
	return p, nil
}

func (p *properties) boxOf(u association) *box.Box {
	if u.index < 1 || u.index > len(p.list.Children) {
		return box.New("", nil)
	}
	return p.list.Children[u.index-1]
}

func isTAI(b *box.Box) bool { return b.Type == "taic" || b.Type == "itai" }

// Items returns the items that have properties, as every image has.
func (f *File) Items() (items []Item, err error) {
	meta := f.imageMeta()
	if meta == nil {
		return nil, nil
	}
	p, err := readProperties(meta)
	if err != nil {
		return nil, err
	}
	primary := int64(-1)
	if b := meta.Find("pitm"); b != nil && len(b.Data) > 4 {
		primary = number(b.Data[4:])
	}
	for _, m := range p.maps {
		for _, entry := range m.entries {
			items = append(items, p.describe(entry, entry.item == primary))
		}
	}
	return items, nil
}

func (p *properties) describe(entry itemProperties, primary bool) Item {
	item := Item{ID: entry.item, Primary: primary}
	found := map[box.Type]*box.Box{}
	for _, u := range entry.associations {
		found[p.boxOf(u).Type] = p.boxOf(u)
	}
	packet := found["itai"]
	if packet == nil {
		return item
	}
	item.Clock, _, item.Problems = readClock(found["taic"])
	item.HasPacket = len(packet.Data) == 4+tai.PacketSize
	if item.HasPacket {
		item.Packet = item.Clock.Layout.ParsePacket([tai.PacketSize]byte(packet.Data[4:]))
	} else {
		item.Problems = append(item.Problems, "its itai box is malformed")
	}
	return item
}

// SetItem gives an item a clock and a time, in place of any that it has.
func (p *Plan) SetItem(id int64, clock tai.Clock, packet tai.Packet) error {
	return p.editProperties(func(all *properties, entry *itemProperties) {
		if entry.item != id {
			return
		}
		all.dropTAI(entry)
		all.list.Children = append(all.list.Children,
			box.New("taic", clock.Append(nil)), box.New("itai", clock.Layout.AppendPacket(make([]byte, 4), packet)))
		// Readers may ignore a description that follows a transformation (ISO/IEC 23008-12, 6.5.1).
		at := slices.IndexFunc(entry.associations, func(u association) bool {
			return slices.Contains([]box.Type{"clap", "irot", "imir", "iscl"}, all.boxOf(u).Type)
		})
		if at < 0 {
			at = len(entry.associations)
		}
		entry.associations = slices.Insert(entry.associations, at, association{
			index: len(all.list.Children) - 1}, association{index: len(all.list.Children)})
	})
}

// RemoveItemTimestamps takes out the clocks and times of all items.
func (p *Plan) RemoveItemTimestamps() error { return p.editProperties((*properties).dropTAI) }

func (p *properties) dropTAI(entry *itemProperties) {
	entry.associations = slices.DeleteFunc(entry.associations, func(u association) bool { return isTAI(p.boxOf(u)) })
}

func (p *Plan) editProperties(edit func(*properties, *itemProperties)) error {
	meta := p.File.imageMeta()
	if meta == nil {
		return nil
	}
	all, err := readProperties(meta)
	if err != nil {
		return err
	}
	all.each(func(entry *itemProperties) { edit(all, entry) })
	all.sweep()
	for _, m := range all.maps {
		if err := m.store(len(all.list.Children)); err != nil {
			return err
		}
	}
	return nil
}

func (p *properties) each(visit func(*itemProperties)) {
	for _, m := range p.maps {
		for i := range m.entries {
			visit(&m.entries[i])
		}
	}
}

// sweep removes the TAI boxes that no item uses, and numbers the rest again.
func (p *properties) sweep() {
	used := map[*box.Box]bool{}
	p.each(func(entry *itemProperties) {
		for _, u := range entry.associations {
			used[p.boxOf(u)] = true
		}
	})
	var kept []*box.Box
	numbers := map[*box.Box]int{}
	for _, b := range p.list.Children {
		if used[b] || !isTAI(b) {
			kept = append(kept, b)
			numbers[b] = len(kept)
		}
	}
	p.each(func(entry *itemProperties) {
		for i, u := range entry.associations {
			entry.associations[i].index = numbers[p.boxOf(u)]
		}
	})
	p.list.Children = kept
}

// store writes the box again, with wider indexes if so many properties need them.
func (m *ipma) store(properties int) error {
	data := slices.Clone(m.box.Data[:8])
	if properties > 127 {
		data[3] |= 1
	}
	idWidth := 2 << min(data[0], 1)
	width := 1 + int(data[3]&1)
	for _, entry := range m.entries {
		if len(entry.associations) > 255 || properties >= 1<<15 {
			return errors.New("an item has as many properties as it can have")
		}
		data = append(appendNumber(data, idWidth, entry.item), byte(len(entry.associations)))
		for _, u := range entry.associations {
			data = appendNumber(data, width, int64(u.index))
			if u.essential {
				data[len(data)-width] |= 0x80
			}
		}
	}
	m.box.Data = data
	return nil
}
