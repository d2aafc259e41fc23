package told

import (
	"encoding/binary"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/stamp"
)

// entry is a frame of an input.
type entry struct {
	pts      time.Duration // on FFmpeg's time line, or none
	stamp    provenance.PackedStamp
	packet   int32 // the number of the one that it begins in
	isHidden bool  // no decoder gives it out
}

const (
	// pageSize is how many entries go to the disk at a time.
	pageSize = 1 << 12
	// recentPages is how many stay in memory: over half an hour's at 30 frames a second.
	recentPages = 16
	entrySize   = 24
)

// table has the frames of an input in display order. Its memory does not grow with their number. Close it after use.
type table struct {
	forgets bool // the entries that are not recent, in place of keeping them on the disk
	count   int64
	recent  [recentPages][]entry
	stored  storage.Scratch

	cached     []entry
	cachedPage int64
}

func (t *table) add(e entry) error {
	page := &t.recent[t.count/pageSize%recentPages]
	if len(*page) == pageSize {
		if err := t.store(*page); err != nil {
			return err
		}
		*page = (*page)[:0]
	}
	*page = append(*page, e)
	t.count++
	return nil
}

// The bits of a stored entry's last byte.
const hasStampBit, hiddenBit = 1, 2

func (t *table) store(page []entry) error {
	if t.forgets {
		return nil
	}
	data := make([]byte, 0, pageSize*entrySize)
	for _, e := range page {
		s, flags := e.stamp.Stamp(), byte(0)
		if e.stamp.IsSet() {
			flags |= hasStampBit
		}
		if e.isHidden {
			flags |= hiddenBit
		}
		data = binary.BigEndian.AppendUint64(data, uint64(e.pts))
		data = binary.BigEndian.AppendUint64(data, s.Count)
		data = binary.BigEndian.AppendUint32(data, uint32(e.packet))
		data = append(data, 0, byte(s.Unit), byte(s.Status), flags)
	}
	t.stored.Expected = 1 << 40 // it is long, and so goes straight to the disk
	_, err := t.stored.Write(data)
	return err
}

// at returns an entry that has been added, or one with nothing in it if that has been forgotten.
func (t *table) at(number int64) (entry, error) {
	page, last := number/pageSize, (t.count-1)/pageSize
	switch {
	case page > last-recentPages:
		return t.recent[page%recentPages][number%pageSize], nil
	case t.forgets:
		return entry{pts: none}, nil
	case t.cached == nil || page != t.cachedPage:
		if err := t.load(page); err != nil {
			return entry{}, err
		}
	}
	return t.cached[number%pageSize], nil
}

func (t *table) load(page int64) error {
	data := make([]byte, pageSize*entrySize)
	if _, err := t.stored.Bytes().ReadAt(data, page*int64(len(data))); err != nil {
		return errors.WithStack(err)
	}
	t.cached = t.cached[:0]
	t.cachedPage = page
	for ; len(data) > 0; data = data[entrySize:] {
		e := entry{
			pts:      time.Duration(binary.BigEndian.Uint64(data)),
			packet:   int32(binary.BigEndian.Uint32(data[16:])),
			isHidden: data[23]&hiddenBit != 0,
		}
		if data[23]&hasStampBit != 0 {
			count := binary.BigEndian.Uint64(data[8:])
			s := stamp.Stamp{Count: count, Unit: stamp.Unit(data[21]), Status: stamp.Status(data[22])}
			e.stamp = provenance.Pack(s)
		}
		t.cached = append(t.cached, e)
	}
	return nil
}

func (t *table) close() { t.stored.Close() }
