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
// The PTS decides where it can. The picture order count decides where the PTS is missing, and also where the PTS is
// plainly in decode order, as in a raw stream that was put in a container without being looked at.
type orderer struct {
	trustsDTS  bool // release a frame on the DTS alone, if the stream does not state how deeply it reorders
	byPictures bool // see [Options.ByPictureOrder]

	waiting []*frame // in decode order
	newest  int64    // the decode number of the latest frame
	depth   int      // how many frames must wait, by the latest picture
	dts     int64    // the latest

	highestPTS    int64
	reordered     bool // the PTS has gone back, so it tells the display order
	inDecodeOrder bool // the PTS has never gone back, although the pictures have

	missedCVS int64 // coded video sequences whose starts the parser did not see
	shownCVS  int64 // of the latest frame shown
	shownPOC  int64
	hasShown  bool
}

func newOrderer(trustsDTS bool) orderer {
	return orderer{trustsDTS: trustsDTS, dts: NoTimestamp, highestPTS: NoTimestamp}
}

// restart forgets the time stamps before a jump. No frame may be waiting.
func (o *orderer) restart() {
	o.dts = NoTimestamp
	o.highestPTS = NoTimestamp
	o.missedCVS++
}

func (o *orderer) add(f *frame) {
	o.newest = f.decoded
	o.depth = f.picture.Reorder
	if !f.picture.ReorderKnown {
		o.depth = maxReorder
		if o.trustsDTS {
			o.depth = 0
		}
	}
	f.cvs += o.missedCVS
	if f.picture.Ordered && !o.fits(f) {
		o.missedCVS++
		f.cvs++
	}
	if !f.Discard {
		o.dts = max(o.dts, f.dts)
		o.judgePTS(f)
	}
	o.waiting = append(o.waiting, f)
}

// fits reports whether f can belong to the same coded video sequence as the frames before it. If not, an IDR picture
// was lost or two recordings were joined.
func (o *orderer) fits(f *frame) bool {
	if o.hasShown && f.cvs == o.shownCVS && f.poc < o.shownPOC {
		return false
	}
	for _, other := range o.waiting {
		if other.picture.Ordered && other.cvs == f.cvs && other.poc == f.poc && !f.picture.B {
			return false
		}
	}
	return true
}

func (o *orderer) judgePTS(f *frame) {
	switch {
	case f.pts == NoTimestamp || o.reordered:
	case f.pts < o.highestPTS:
		o.reordered = true
		o.inDecodeOrder = false
	case f.picture.B && len(o.waiting) > 0:
		if last := o.waiting[len(o.waiting)-1]; last.pts != NoTimestamp && !last.Discard && shownBefore(f, last) {
			o.inDecodeOrder = true
		}
	}
	o.highestPTS = max(o.highestPTS, f.pts)
}

// shownBefore reports whether the pictures themselves say that a comes before b.
func shownBefore(a, b *frame) bool {
	return a.picture.Ordered && b.picture.Ordered && a.cvs == b.cvs && a.poc < b.poc
}

// overtakes reports whether a frame is shown before one that was decoded earlier.
func (o *orderer) overtakes(later, earlier *frame) bool {
	if o.byPictures && later.picture.Ordered && earlier.picture.Ordered {
		return shownBefore(later, earlier)
	}
	if later.pts != NoTimestamp && earlier.pts != NoTimestamp && later.pts != earlier.pts && !o.inDecodeOrder {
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
	if o.inDecodeOrder || (o.highestPTS == NoTimestamp && f.pts == NoTimestamp) {
		o.reslot(first)
	}
	o.waiting = slices.Delete(o.waiting, first, first+1)
	if f.picture.Ordered {
		o.shownCVS = f.cvs
		o.shownPOC = f.poc
		o.hasShown = true
	}
	return f
}

// isSettled reports whether no frame to come can be shown before f. The stream's stated depth and the DTS must agree,
// because either can be wrong.
func (o *orderer) isSettled(f *frame) bool {
	switch n := len(o.waiting); {
	case n > maxReorder:
		return true
	case n <= o.depth || o.inDecodeOrder:
		return false
	case f.pts != NoTimestamp && o.dts != NoTimestamp:
		return o.dts >= f.pts
	}
	return o.trustsDTS && f.picture.ReorderKnown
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
