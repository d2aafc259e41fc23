package match

import (
	"cmp"
	"slices"
)

// A reel is cut from several sources, and each clip may have a geometry of its own. So the whole copy is matched with
// each source, and then each stretch that none has explained, whose probes lie closer together.

const (
	// The stretches that are searched are at most so many, and so many more for each source. Each costs a reading of
	// every source's thumbnails.
	baseSearches      = 6
	searchesPerSource = 4
	// leastClip is the fewest frames that are searched for by themselves, unless there are other sources.
	leastClip = briefFrames + 1
	// leastHalved is from how many frames a stretch in which nothing was found is searched in halves. In a shorter
	// one, a clip of a few seconds has enough of the probes.
	leastHalved = 240
	// rivalWindow is over how many frames to either side two sources are compared, where one frame does not tell.
	rivalWindow = 6
	// clearlyLiker is by how much one frame's scores must differ to tell that by themselves.
	clearlyLiker = 2 * fitMargin
)

// reel gathers what is found of a copy in all its sources.
type reel struct {
	Options
	job     *job
	sources []timeline
	copied  Video

	pairs     []Pair
	isRelated bool
}

func newReel(run *job, sources []Video, copied Video, options Options) *reel {
	r := &reel{Options: options, job: run, copied: copied}
	for _, source := range sources {
		if len(source.Times) > 0 {
			r.sources = append(r.sources, newTimeline(source))
		}
	}
	return r
}

func (r *reel) search() {
	if len(r.copied.Times) == 0 {
		return
	}
	r.searchOpenStretches()
	if r.isRelated && len(r.sources) > 1 {
		r.searchClipsAlone()
	}
}

// searchClipsAlone takes each clip that is not all confirmed by itself. The frames of another source that shows much
// the same, such as the next file of a recording, may have bent its geometry or passed for noise.
func (r *reel) searchClipsAlone() {
	var clips []stretch
	whole := stretch{0, len(r.pairs)}
	first := int32(0)
	for _, source := range r.sources {
		end := first + int32(source.frames)
		isFromIt := func(frame int) bool { return r.pairs[frame].Source >= first && r.pairs[frame].Source < end }
		for clip := range runs(whole, isFromIt) {
			isInDoubt := slices.ContainsFunc(r.pairs[clip.from:clip.to], func(p Pair) bool { return p.Doubt() > 0 })
			if isInDoubt && clip != whole && clip.length() >= leastClip {
				clips = append(clips, clip)
			}
		}
		first = end
	}
	for _, clip := range clips[:min(len(clips), r.maxSearches())] {
		pairs := r.pairs[clip.from:clip.to]
		before := slices.Clone(pairs)
		for frame := range pairs {
			pairs[frame] = Certain(None)
		}
		r.searchIn(clip)
		for frame := range pairs {
			if pairs[frame].Source == None {
				pairs[frame] = before[frame]
			}
		}
	}
}

func (r *reel) maxSearches() int { return baseSearches + searchesPerSource*len(r.sources) }

// searchOpenStretches takes the longest first.
func (r *reel) searchOpenStretches() {
	open := []stretch{{0, len(r.copied.Times)}}
	for range r.maxSearches() {
		if len(open) == 0 || !r.job.goesOn() {
			return
		}
		s := open[0]
		r.searchIn(s)
		open = append(open[1:], r.leftOf(s)...)
		slices.SortStableFunc(open, func(a, b stretch) int { return cmp.Compare(b.length(), a.length()) })
	}
}

func (r *reel) searchIn(s stretch) {
	copied := newTimeline(r.copied.part(s))
	isWhole := s.length() == len(r.copied.Times)
	first := 0
	for i, source := range r.sources {
		r.job.share = stage{1, 1}
		if isWhole { // the rest is seldom much
			r.job.share = stage{float64(i) / float64(len(r.sources)), float64(i+1) / float64(len(r.sources))}
		}
		claimed := claimsOn(r.Claims, s, first, source.frames)
		found := matchOne(r.job, &videos{source: source, copied: copied}, claimed)
		if slices.ContainsFunc(found, func(p Pair) bool { return p.IsShown() || (isWhole && p.Source != None) }) {
			for frame := range found {
				found[frame].renumber(first)
			}
			r.take(s, found)
		}
		first += source.frames
	}
}

// part returns some of a video's frames as one of its own.
func (v Video) part(s stretch) Video {
	part := Video{
		Times: v.Times[s.from:s.to],
		Load:  func(frame int, into *Thumbnail) error { return v.Load(s.from+frame, into) },
	}
	for _, key := range v.Keys {
		if key >= s.from && key < s.to {
			part.Keys = append(part.Keys, key-s.from)
		}
	}
	return part
}

// leftOf returns the parts of a stretch that are still to be searched.
func (r *reel) leftOf(s stretch) (left []stretch) {
	isOpen := func(frame int) bool { return !r.isRelated || !r.pairs[frame].IsShown() }
	for run := range runs(s, isOpen) {
		middle := (run.from + run.to) / 2
		switch {
		case run != s && (run.length() >= leastClip || len(r.sources) > 1):
			left = append(left, run)
		case run.length() >= leastHalved:
			left = append(left, stretch{run.from, middle}, stretch{middle, run.to})
		}
	}
	return left
}

// take merges what one source has for a stretch with what the others have.
func (r *reel) take(s stretch, found []Pair) {
	if !r.isRelated && len(found) == len(r.copied.Times) {
		r.pairs = found
		r.isRelated = true
		return
	}
	if !r.isRelated {
		r.pairs = slices.Repeat([]Pair{Certain(None)}, len(r.copied.Times))
		r.isRelated = true
	}
	known := r.pairs[s.from:s.to]
	leads := make([]float32, len(found))
	for frame := range found {
		leads[frame] = lead(found, known, frame)
	}
	for frame, p := range found {
		known[frame] = r.better(known[frame], p, float64(leads[frame]))
	}
}

// lead returns by how much one explanation's score for a frame is better than another's.
func lead(ours, theirs []Pair, frame int) float32 {
	at := func(frame int) float64 { return theirs[frame].likeness.score() - ours[frame].likeness.score() }
	if own := at(frame); max(own, -own) > clearlyLiker {
		return float32(own)
	}
	var around []float64
	for near := max(frame-rivalWindow, 0); near <= min(frame+rivalWindow, len(ours)-1); near++ {
		around = append(around, at(near))
	}
	if usual := median(around); usual*at(frame) >= 0 {
		return float32(usual)
	}
	return 0
}

// better chooses between two pairs for a frame, of which the new one has a lead.
func (r *reel) better(known, found Pair, lead float64) Pair {
	switch {
	case found.Source == None:
		return known
	case known.Source == None:
		return found
	case lead < -fitMargin:
		return known
	case lead > fitMargin:
		return found
	case r.AreOne != nil && r.AreOne(int(known.Source), int(found.Source)):
		if found.Confirmed {
			return found
		}
		return known
	}
	if lead > 0 {
		known, found = found, known
	}
	known.include(found)
	return known
}
