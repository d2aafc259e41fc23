package isobmff

import (
	"math"
	"math/big"
	"time"

	"github.com/Eyevinn/mp4ff/mp4"
	"github.com/mispstamp/mispstamp/internal/container/isobmff/box"
)

// maxEdits bounds the work of finding a sample's edit. A film that was cut by reference has some thousands.
const maxEdits = 1 << 13

// editList turns a track's own times into those of the presentation (8.6.6). For video it does so as libavformat does,
// so that both readers give the same times. For other tracks, see [placement].
type editList struct {
	edits                 []edit
	current               int
	compositionToDTSShift int64 // moves the DTS back, so that it is never after a PTS with a negative offset (8.6.1.4)
}

// edit shows the samples whose composition times are in [from, to).
type edit struct {
	from, to int64
	start    int64 // in the presentation
	shift    int64 // what it adds to their times
	found    bool

	exactStart time.Duration // start, not rounded to the track's ticks
}

func (t *trak) readEdits(edts *box.Box, movieScale int64, fragmented bool) error {
	for i := range t.table.compositionOffsets.len() {
		offset := signedFrom(uint32At(t.table.compositionOffsets.at(i), 4), t.table.negativeOffsets)
		t.edits.compositionToDTSShift = max(t.edits.compositionToDTSShift, -offset)
	}
	if edts.Find("elst") == nil || movieScale == 0 {
		return nil
	}
	list, err := decode[*mp4.ElstBox](edts, "elst")
	if err != nil || len(list.Entries) > maxEdits {
		return malformed("elst")
	}
	start := int64(0)
	var exactStart time.Duration
	for _, entry := range list.Entries {
		duration := rescale(entry.SegmentDuration, t.timescale, movieScale)
		if e := (edit{from: entry.MediaTime, to: entry.MediaTime + duration, start: start}); entry.MediaTime >= 0 {
			e.shift = start - e.from
			e.exactStart = exactStart
			if duration == 0 {
				e.to = math.MaxInt64
			}
			t.edits.edits = append(t.edits.edits, e)
		}
		start += duration
		exactStart += toDuration(int64(entry.SegmentDuration), movieScale)
	}
	switch edits := t.edits.edits; {
	case len(edits) == 0:
	case fragmented: // its writer could not know how long it would be, and many give the length of the first fragment
		edits[len(edits)-1].to = math.MaxInt64
	case t.isVisual():
		t.alignEdits()
	}
	return nil
}

func rescale(ticks uint64, to, from int64) int64 {
	n := new(big.Int).SetUint64(ticks)
	n.Mul(n, big.NewInt(to)).Add(n, big.NewInt(from/2)).Div(n, big.NewInt(from))
	if n.BitLen() > 48 {
		return 1 << 48
	}
	return n.Int64()
}

// alignEdits begins each edit with the first sample that it shows, and the presentation with the first frame shown.
func (t *trak) alignEdits() {
	list := &t.edits
	earliest := int64(math.MaxInt64)
	samples := t.table.cursor()
	for s, ok := samples.next(); ok; s, ok = samples.next() {
		if !list.find(s.cts) {
			continue
		}
		e := &list.edits[list.current]
		if !e.found {
			e.found = true
			e.shift = e.start - s.dts
		}
		earliest = min(earliest, s.cts+e.shift)
	}
	for i := range list.edits {
		if e := &list.edits[i]; e.found {
			e.shift -= earliest - list.edits[0].start
		}
	}
	list.current = 0
}

// find makes the edit that shows a time the current one, if there is one.
func (l *editList) find(cts int64) bool {
	for i := range l.edits {
		if at := (l.current + i) % len(l.edits); cts >= l.edits[at].from && cts < l.edits[at].to {
			l.current = at
			return true
		}
	}
	return false
}

// present returns a sample's times in the presentation. One that is hidden goes on from the latest edit.
func (l *editList) present(s *sample) (pts, dts int64, hidden bool) {
	if len(l.edits) == 0 {
		return s.cts, s.dts - l.compositionToDTSShift, false
	}
	hidden = !l.find(s.cts)
	shift := l.edits[l.current].shift
	return s.cts + shift, s.dts + shift - l.compositionToDTSShift, hidden
}
