package demux

import (
	"slices"

	"github.com/asticode/go-astiav"
)

// restartedDTS gives decoding times to Matroska whose time has begun again. Matroska stores none. FFmpeg takes the
// least of the latest few PTS, and those from before a restart would stay among them for ever.
type restartedDTS struct {
	pending      []int64 // the greatest PTS so far, in order, which no frame has had as its DTS
	hasRestarted bool
}

// correct takes each packet of a stream whose DTS leads by so many frames.
func (r *restartedDTS) correct(p *astiav.Packet, depth int64) {
	pts := p.Pts()
	if pts == astiav.NoPtsValue || depth == 0 {
		return
	}
	// A key frame is shown after all that were decoded before it.
	if len(r.pending) > 0 && pts < r.pending[0] && p.Flags().Has(astiav.PacketFlagKey) {
		r.hasRestarted = true
		r.pending = r.pending[:0]
		for before := depth; before > 0; before-- {
			r.pending = append(r.pending, pts-before*max(p.Duration(), 1))
		}
	}
	at, _ := slices.BinarySearch(r.pending, pts)
	r.pending = slices.Insert(r.pending, at, pts)
	if int64(len(r.pending)) <= depth {
		return
	}
	if r.hasRestarted {
		p.SetDts(r.pending[0])
	}
	r.pending = slices.Delete(r.pending, 0, 1)
}
