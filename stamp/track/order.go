package track

import "slices"

const (
	// maxReorder is the deepest reordering that any of the codecs allows.
	maxReorder = 16
	// maxWait bounds how many later frames may be shown before one that waits. Real groups of pictures have at most
	// 64 frames between anchors; a longer wait means that the frame's time stamp is wrong.
	maxWait = 128
)

// orderer turns decode order into display order, as a decoder's picture buffer does.
//
// The PTS decides where it can. The pictures' own order decides where the PTS is missing, and also where the PTS is
// plainly in decode order, as in a raw stream that was put in a container without being looked at.
type orderer struct {
	trusting bool // release a frame on the DTS alone, if the stream does not state how deeply it reorders

	waiting []*frame // in decode order
	newest  int64    // the decode number of the latest frame
	depth   int      // how many frames must wait, by the latest picture
	dts     int64    // the latest

	highestPTS int64
	reordered  bool // the PTS has gone back, so it tells the display order
	misleading bool // the PTS has never gone back, although the pictures have

	epochs     int64 // added to the parser's, for the new starts that it did not see
	shownEpoch int64
	shownOrder int64
	hasShown   bool
}

func newOrderer(trusting bool) orderer {
	return orderer{trusting: trusting, dts: NoTimestamp, highestPTS: NoTimestamp}
}

// restart forgets the time stamps before a jump. No frame may be waiting.
func (o *orderer) restart() {
	o.dts, o.highestPTS = NoTimestamp, NoTimestamp
	o.epochs++
}

func (o *orderer) add(f *frame) {
	o.newest, o.depth = f.decoded, f.picture.Reorder
	if !f.picture.ReorderKnown {
		o.depth = maxReorder
		if o.trusting {
			o.depth = 0
		}
	}
	f.epoch += o.epochs
	if f.picture.Ordered && !o.fits(f) {
		o.epochs++
		f.epoch++
	}
	if !f.Discard {
		o.dts = max(o.dts, f.dts)
		o.judgePTS(f)
	}
	o.waiting = append(o.waiting, f)
}

// fits reports whether f can belong to the same count as the frames before it. If not, a reset was lost or two
// recordings were joined.
func (o *orderer) fits(f *frame) bool {
	if o.hasShown && f.epoch == o.shownEpoch && f.order < o.shownOrder {
		return false
	}
	for _, other := range o.waiting {
		if other.picture.Ordered && other.epoch == f.epoch && other.order == f.order && !f.picture.B {
			return false
		}
	}
	return true
}

func (o *orderer) judgePTS(f *frame) {
	switch {
	case f.pts == NoTimestamp || o.reordered:
	case f.pts < o.highestPTS:
		o.reordered, o.misleading = true, false
	case f.picture.B && len(o.waiting) > 0:
		if last := o.waiting[len(o.waiting)-1]; last.pts != NoTimestamp && !last.Discard && shownBefore(f, last) {
			o.misleading = true
		}
	}
	o.highestPTS = max(o.highestPTS, f.pts)
}

// shownBefore reports whether the pictures themselves say that a comes before b.
func shownBefore(a, b *frame) bool {
	return a.picture.Ordered && b.picture.Ordered && a.epoch == b.epoch && a.order < b.order
}

// overtakes reports whether a frame is shown before one that was decoded earlier.
func (o *orderer) overtakes(later, earlier *frame) bool {
	if later.pts != NoTimestamp && earlier.pts != NoTimestamp && later.pts != earlier.pts && !o.misleading {
		return later.pts < earlier.pts
	}
	return shownBefore(later, earlier)
}

// next takes out the next frame in display order, or returns nil if a frame yet to come might be shown before it.
func (o *orderer) next(drain bool) *frame {
	if len(o.waiting) == 0 {
		return nil
	}
	first := 0
	for i, f := range o.waiting {
		if o.overtakes(f, o.waiting[first]) {
			first = i
		}
	}
	f := o.waiting[first]
	if !drain && !o.isSettled(f) && o.newest-o.waiting[0].decoded < maxWait {
		return nil
	}
	if o.misleading || (o.highestPTS == NoTimestamp && f.pts == NoTimestamp) {
		o.reslot(first)
	}
	o.waiting = slices.Delete(o.waiting, first, first+1)
	if f.picture.Ordered {
		o.shownEpoch, o.shownOrder, o.hasShown = f.epoch, f.order, true
	}
	return f
}

// isSettled wants the stream's stated depth and the DTS to agree, because either can be wrong.
func (o *orderer) isSettled(f *frame) bool {
	switch n := len(o.waiting); {
	case n > maxReorder:
		return true
	case n <= o.depth || o.misleading:
		return false
	case f.pts != NoTimestamp && o.dts != NoTimestamp:
		return o.dts >= f.pts
	}
	return o.trusting && f.picture.ReorderKnown
}

// reslot gives the earliest of the waiting frames' time stamps to the frame at index i, and passes the others on.
// Time stamps that are in decode order, like those of AVI, still tell when some frame is shown.
func (o *orderer) reslot(i int) {
	earliest := o.waiting[0].slot
	for j := range i {
		o.waiting[j].slot = o.waiting[j+1].slot
	}
	o.waiting[i].slot = earliest
}
