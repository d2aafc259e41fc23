package stage

import (
	"slices"

	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/timing"
)

// klvPlacer finds the frame that each packet of asynchronous KLV belongs to, which only its position tells.
type klvPlacer struct {
	side    timing.SideFinder
	frames  timing.RecentFrames // with their PTS
	waiting []av.Packet
}

func (k *klvPlacer) addFrame(p av.Packet) {
	notePosition(&k.side, p)
	k.frames.Add(p.AV.Pos(), p.AV.Pts())
}

// addKLV is shown each packet of KLV. It takes one that has no PTS, and reports whether it has.
func (k *klvPlacer) addKLV(p av.Packet) bool {
	notePosition(&k.side, p)
	if p.HasPTS() {
		return false
	}
	k.waiting = append(k.waiting, p.Hold())
	return true
}

// place gives out the packets that a frame has followed, each with the PTS of its own, and then frees them. It gives
// out all at the end, or if too many wait.
func (k *klvPlacer) place(isEnd bool, give func(p av.Packet, pts int64)) {
	all := isEnd || len(k.waiting) > maxWaitingKLV
	k.waiting = slices.DeleteFunc(k.waiting, func(p av.Packet) bool {
		pts, known := k.frames.Owner(p.AV.Pos(), k.side.Side())
		if !known && all {
			pts, known = k.frames.Last()
		}
		if known {
			give(p, pts)
			p.AV.Free()
		}
		return known
	})
}

func (k *klvPlacer) free() { av.FreeAll(k.waiting) }
