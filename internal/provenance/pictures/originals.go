package pictures

import (
	"cmp"
	"io"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/stamp"
)

// Original is a video that the copy may have been made from, and its frames with their times.
type Original struct {
	*provenance.Original
	Next provenance.TimedFrames
}

// originals is the frames of all of them, numbered as one video. It is a [provenance.Pictures].
type originals struct {
	videos []*video
	firsts []int // the number of each one's first frame
	stamps provenance.Stamps
}

// add reads an original to its end.
func (all *originals) add(o Original) error {
	v := &video{in: o.In, stream: o.Stream.Index}
	all.videos = append(all.videos, v)
	all.firsts = append(all.firsts, len(all.stamps))
	o.Watch(v.accessPointFinder())
	for {
		frame, err := o.Next()
		if errors.Is(err, io.EOF) {
			return nil
		} else if err != nil {
			return err
		}
		v.add(&frame.Frame)
		all.stamps.Add(&frame)
	}
}

// videoOf returns which of them a frame is in.
func (all *originals) videoOf(frame int) int {
	after, _ := slices.BinarySearch(all.firsts, frame+1)
	return after - 1
}

// elapsed returns when a frame is shown in its own video.
func (all *originals) elapsed(frame int) time.Duration {
	v := all.videoOf(frame)
	return all.videos[v].times[frame-all.firsts[v]]
}

func (all *originals) link(frame int32) provenance.Link {
	link := all.stamps.Link(frame)
	if frame != match.None {
		link.Picture.Video = all.videoOf(int(frame))
	}
	return link
}

// Between implements [provenance.Pictures].
func (all *originals) Between(a, b provenance.Picture) (steps int64, skipped stamp.Status) {
	if a.Video != b.Video {
		return 0, 0
	}
	return all.stamps.Between(a, b)
}

// apart returns by how much time one frame is after another: by their stamps, or else by their container.
func (all *originals) apart(from, to int) time.Duration {
	if a, b := all.stamps[from], all.stamps[to]; a.IsSet() && b.IsSet() {
		return b.Stamp().Sub(a.Stamp())
	}
	return all.elapsed(to) - all.elapsed(from)
}

// sameInstant is how far two stamps may differ and be one frame's. It covers the rounding of any unit or container.
const sameInstant = time.Millisecond

// areOne reports whether two frames have the same stamp.
func (all *originals) areOne(a, b int) bool {
	return all.stamps[a].IsSet() && all.stamps[b].IsSet() && all.apart(a, b).Abs() < sameInstant
}

// claimFinder finds the frames that have a stamp.
type claimFinder struct {
	stamps provenance.Stamps
	order  []int32 // the frames that have one, by their stamps
}

func newClaimFinder(stamps provenance.Stamps) claimFinder {
	f := claimFinder{stamps: stamps, order: make([]int32, 0, len(stamps))}
	for frame, s := range stamps {
		if s.IsSet() {
			f.order = append(f.order, int32(frame))
		}
	}
	slices.SortStableFunc(f.order, func(a, b int32) int { return f.compare(a, stamps[b].Stamp()) })
	return f
}

func (f claimFinder) compare(frame int32, to stamp.Stamp) int {
	return cmp.Compare(f.stamps[frame].Stamp().Sub(to), 0)
}

var noClaim = match.Claim{Nearest: match.None, Other: match.None}

// maxClaimed is how far a stamp may be from that of the frame that it claims. It is over a frame at any usual rate.
const maxClaimed = time.Second

func (f claimFinder) find(s stamp.Stamp) match.Claim {
	if len(f.order) == 0 {
		return noClaim
	}
	after, _ := slices.BinarySearchFunc(f.order, s, f.compare)
	distance := func(frame int32) time.Duration { return f.stamps[frame].Stamp().Sub(s).Abs() }
	claim := match.Claim{Nearest: f.order[max(after-1, 0)], Other: f.order[min(after, len(f.order)-1)]}
	if distance(claim.Other) < distance(claim.Nearest) {
		claim.Nearest, claim.Other = claim.Other, claim.Nearest
	}
	switch {
	case distance(claim.Nearest) > maxClaimed:
		return noClaim
	case distance(claim.Nearest) < sameInstant:
		claim.Other = claim.Nearest
	}
	return claim
}
