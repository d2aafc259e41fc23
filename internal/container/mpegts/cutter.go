package mpegts

import (
	"bytes"
	"cmp"
	"io"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/mispstamp/mispstamp/internal/timing"
	"github.com/mispstamp/mispstamp/stamp/klv"
	"github.com/pkg/errors"
)

// longestTail is for how many packets after a cut the file before stays open for the PES packets that it has begun.
// That is 3 MB, in which a PID that is still being sent will have begun another.
const longestTail = 1 << 14

// Cutter writes a stream of whole packets into one file after another. Each begins with the tables, and gets the rest
// of every PES that begins in it, so that it can be read by itself and no audio frame is torn.
type Cutter struct {
	open   func(first time.Time) (io.WriteCloser, error)
	layout layout

	mutex sync.Mutex // cuts come from another goroutine than the bytes
	cuts  []cutPlace

	carry        []byte
	offset, seen int64 // where that begins, and how far it has been looked at
	klv          int64 // where the KLV since the latest frame begins, or -1
	frames       int64
	hasKLV       bool
	side         timing.Side

	tables          programTables
	gathered        map[int][]byte // by PID of a table, its packets since a section began
	whole           map[int][]byte // and up to where one last ended
	begun           map[int]bool   // the PIDs that have begun a PES in the current file
	owed            map[int]bool   // and those whose latest is in the one before
	current, before cutFile
	tail            int
}

type cutPlace struct {
	offset int64
	first  time.Time
}

type cutFile struct {
	to      io.WriteCloser
	pending []byte
}

func newCutter(shape layout, open func(time.Time) (io.WriteCloser, error)) *Cutter {
	return &Cutter{
		open:     open,
		layout:   shape,
		klv:      -1,
		tables:   programTables{},
		gathered: map[int][]byte{},
		whole:    map[int][]byte{},
	}
}

// cut begins a file at an offset that has yet to be written.
func (c *Cutter) cut(offset int64, first time.Time) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	c.cuts = append(c.cuts, cutPlace{offset, first})
}

// cutsBefore takes out the cuts before an offset.
func (c *Cutter) cutsBefore(end int64) []cutPlace {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	n := 0
	for n < len(c.cuts) && c.cuts[n].offset < end {
		n++
	}
	due := c.cuts[:n:n]
	c.cuts = c.cuts[n:]
	return due
}

func (c *Cutter) Write(data []byte) (int, error) {
	c.carry = append(c.carry, data...)
	return len(data), c.writeOut(c.lookAhead())
}

// lookAhead returns how much of the carry can be written. KLV that comes just before a frame goes into that
// frame's file, unless the stream has it on the other [timing.Side].
func (c *Cutter) lookAhead() (ready int) {
	size := c.layout.size
	for ; c.seen+int64(size) <= c.offset+int64(len(c.carry)); c.seen += int64(size) {
		p := c.layout.packet(c.carry[c.seen-c.offset:])
		switch id := p.streamID(); {
		case id != nil && *id&0xF0 == videoStreamID:
			c.frames++
			if c.klv >= 0 {
				c.advanceCut(c.seen, c.klv)
			}
			c.klv = -1
		case id != nil && bytes.Contains(p, []byte(klv.KeyPrefix)):
			if !c.hasKLV {
				c.hasKLV = true
				c.side = timing.SideOf(c.frames)
			}
			if c.klv < 0 && c.side == timing.BeforeFrame {
				c.klv = c.seen
			}
		case c.seen-c.klv > longestTail*packetSize:
			c.klv = -1
		}
	}
	if c.klv >= 0 {
		return int(c.klv - c.offset)
	}
	return int(c.seen - c.offset)
}

// advanceCut moves the cut at an offset, if there is one, to an earlier one.
func (c *Cutter) advanceCut(from, to int64) {
	c.mutex.Lock()
	defer c.mutex.Unlock()
	if i := slices.IndexFunc(c.cuts, func(cut cutPlace) bool { return cut.offset == from }); i >= 0 {
		c.cuts[i].offset = to
	}
}

func (c *Cutter) writeOut(size int) error {
	cuts := c.cutsBefore(c.offset + int64(size))
	for raw := range slices.Chunk(c.carry[:size], c.layout.size) {
		for ; len(cuts) > 0 && cuts[0].offset <= c.offset; cuts = cuts[1:] {
			if err := c.next(cuts[0].first); err != nil {
				return err
			}
		}
		c.take(raw)
		c.offset += int64(len(raw))
	}
	c.carry = c.carry[:copy(c.carry, c.carry[size:])]
	// The file before is kept whatever becomes of the current one.
	currentErr := c.current.flush()
	var beforeErr error
	if len(c.owed) == 0 || c.tail > longestTail {
		clear(c.owed)
		beforeErr = c.before.close()
	} else {
		beforeErr = c.before.flush()
	}
	return cmp.Or(currentErr, beforeErr)
}

func (c *Cutter) next(first time.Time) (err error) {
	beforeErr := c.before.close()
	currentErr := c.current.flush()
	if err := cmp.Or(beforeErr, currentErr); err != nil {
		return err
	}
	c.before, c.current = c.current, c.before
	c.owed = c.begun
	c.begun = map[int]bool{}
	c.tail = 0
	c.current.to, err = c.open(first)
	if err != nil {
		beforeErr = c.before.close()
		return cmp.Or(beforeErr, err)
	}
	for _, pid := range slices.Sorted(maps.Keys(c.whole)) { // as duplicates (2.4.3.3), and the PAT first
		c.current.pending = append(c.current.pending, c.whole[pid]...)
	}
	return nil
}

func (c *Cutter) take(raw []byte) {
	p := c.layout.packet(raw)
	to := &c.current
	switch pid := p.pid(); {
	case pid == patPID || c.tables[pid] != nil:
		if p.payloadUnitStart() {
			c.gathered[pid] = c.gathered[pid][:0]
		}
		if p[3]&payloadBit != 0 && len(c.gathered[pid]) < 2*maxSection {
			c.gathered[pid] = append(c.gathered[pid], raw...)
		}
		keep := func([]byte) { c.whole[pid] = append(c.whole[pid][:0], c.gathered[pid]...) }
		c.tables.add(p, keep, keep)
	case p.payloadUnitStart():
		c.begun[pid] = true
		delete(c.owed, pid)
	case c.owed[pid]:
		to = &c.before
	}
	c.tail++
	to.pending = append(to.pending, raw...)
}

// Close closes the files.
func (c *Cutter) Close() (err error) {
	if c.current.to != nil {
		err = c.writeOut(int(c.seen - c.offset))
	}
	beforeErr := c.before.close()
	currentErr := c.current.close()
	return cmp.Or(err, beforeErr, currentErr)
}

func (f *cutFile) flush() (err error) {
	if len(f.pending) > 0 && f.to != nil {
		_, err = f.to.Write(f.pending)
	}
	f.pending = f.pending[:0]
	if err != nil {
		f.to = nil // it is not whole, and so is not to be closed as if it were
	}
	return errors.WithStack(err)
}

func (f *cutFile) close() error {
	if err := f.flush(); err != nil || f.to == nil {
		return err
	}
	to := f.to
	f.to = nil
	return errors.WithStack(to.Close())
}
