package clock

import (
	"cmp"
	"fmt"
	"time"
)

// DoubtKind is a way in which KLV, or another record of time, was not taken at its word.
type DoubtKind uint8

// The kinds of doubt. Packets of the first four are not believed.
const (
	Repeated   DoubtKind = iota // the count is that of the packet before
	Frozen                      // and has been so for long
	NoDate                      // it is zero or near 1970, as from a receiver without a fix
	Wild                        // it is far from its neighbours', or goes back
	Stepped                     // the counts step against the video's time, and stay there
	Reordered                   // the packets' places were in decode order
	Bunched                     // they were seconds from their frames
	Untimed                     // their PTS was of no use, so their position placed them
	Distant                     // their PTS placed them, far from their position
	Unplaced                    // they lie nowhere among the frames
	Overtaken                   // time had run past them when they came, as can happen live
	Unanchored                  // frames that follow a jump have none
	Paced                       // their clock runs at another speed than the video's
	doubtKinds
)

// Doubt is all the packets of one kind, or one step.
type Doubt struct {
	Kind        DoubtKind
	Count       int64
	First, Last int64 // the frames that it may concern; Last is negative if they run to the end
	// Size is how far off the stamps of those frames may be, or zero if nothing bounds that.
	Size    time.Duration
	Message string // says all that
}

// doubts gathers them.
type doubts struct {
	subject          string // what the records are, if they are not KLV
	packets          [doubtKinds]int64
	first, last      [doubtKinds]int64
	bridging         [doubtKinds]bool // no packet has been believed since the latest of this kind
	before, believed int64            // the frames of the latest two that were, or zero
	repeats          int64            // since then
	steps            []Doubt          // the first few
	lead             time.Duration    // of a bunch
	pace             float64
	unordered        time.Duration // how far off the packets are that stay in decode order
}

const maxSteps = 3

func (d *doubts) note(kind DoubtKind, first, last int64) {
	if d.packets[kind]++; d.packets[kind] == 1 {
		d.first[kind] = first
	}
	d.first[kind], d.last[kind] = max(min(d.first[kind], first), 0), max(d.last[kind], last)
}

// doubt counts a packet that is not believed. It concerns the frames between its neighbours that are.
func (d *doubts) doubt(kind DoubtKind, frame int64) {
	if kind == Repeated || kind == Frozen { // the count may have been stale already in the last that was believed
		d.note(kind, d.before, frame)
	} else {
		d.note(kind, d.believed, frame)
	}
	if d.bridging[kind] = true; kind == Repeated {
		d.repeats++
	}
}

// freeze counts a packet as frozen, and with it those that were taken for repeats.
func (d *doubts) freeze(frame int64) {
	d.doubt(Frozen, frame)
	d.packets[Repeated], d.packets[Frozen], d.repeats = d.packets[Repeated]-d.repeats, d.packets[Frozen]+d.repeats, 0
}

func (d *doubts) isBridging() bool { return d.bridging != [doubtKinds]bool{} }

func (d *doubts) believe(frame int64) {
	for kind, bridging := range d.bridging {
		if bridging {
			d.last[kind] = frame
		}
	}
	d.bridging, d.before, d.believed, d.repeats = [doubtKinds]bool{}, d.believed, frame, 0
}

func (d *doubts) step(after, by int64, size time.Duration) {
	if len(d.steps) == maxSteps {
		d.note(Stepped, after, by)
		return
	}
	d.steps = append(d.steps, Doubt{Stepped, 1, after, by, size.Abs(), fmt.Sprintf(
		"%s steps by %+.3f s against the video's in frames %d to %d, and the stamps follow it", d.time(), size.Seconds(), after, by)})
}

func (d *doubts) time() string { return "the " + cmp.Or(d.subject, "KLV") + "'s time" }

func (d *doubts) list() []Doubt {
	all := append([]Doubt(nil), d.steps...)
	for kind := range doubtKinds {
		doubt := Doubt{Kind: kind, Count: d.packets[kind], First: d.first[kind], Last: d.last[kind]}
		frames := fmt.Sprintf("frames %d to %d", doubt.First, doubt.Last)
		if d.bridging[kind] || kind == Bunched {
			doubt.Last, frames = -1, fmt.Sprintf("frames %d to the end", doubt.First)
		}
		if doubt.Message = d.describe(kind, frames); doubt.Count > 0 {
			all = append(all, doubt)
		}
	}
	return all
}

func (d *doubts) describe(kind DoubtKind, frames string) string {
	packets := fmt.Sprintf("%d %s", d.packets[kind], cmp.Or(d.subject, "KLV packet"))
	if d.packets[kind] != 1 {
		packets += "s"
	}
	rejected := func(why string) string {
		return fmt.Sprintf("%s in %s rejected, because %s; the container's time bridges the gap", packets, frames, why)
	}
	switch kind {
	case Repeated:
		return rejected("the time repeats")
	case Frozen:
		return rejected("the time is frozen")
	case NoDate:
		return rejected("the time is zero or no date, as without a fix")
	case Wild:
		return rejected("the time is an outlier, or goes back")
	case Stepped:
		return fmt.Sprintf("%s steps %d more times in %s, and the stamps follow it", d.time(), d.packets[kind], frames)
	case Reordered:
		if d.unordered > 0 {
			return fmt.Sprintf("the KLV in %s is timed in decode order, and is too sparse to be put right; the stamps may be %.3f s off", frames, d.unordered.Seconds())
		}
		return "the KLV in " + frames + " is timed in decode order; it is taken in the order of its counts"
	case Bunched:
		if d.lead == 0 {
			return "the KLV begins with a burst of packets; the video is taken to begin with the last of them, and if it began with the first, every stamp is late"
		}
		return fmt.Sprintf("the KLV for %s comes in a burst and then up to %.1f s ahead, as after a remux by ffmpeg; it is placed by its counts, from the first of the burst", frames, d.lead.Seconds())
	case Untimed:
		return packets + " in " + frames + " placed by position in the file, because the PTS stands still or is on another clock"
	case Distant:
		return packets + " in " + frames + " placed by a PTS that is over a second from that of the frames around; if it is on another clock, the stamps are that far off"
	case Unanchored:
		return fmt.Sprintf("%s are parted from the nearest %s by a jump, and are stamped as if no time had passed in it", frames, d.subject)
	case Paced:
		return fmt.Sprintf("in %s, %s runs %.3g times as fast as the video's, and the stamps follow it; that is right only for a time lapse or slow motion", frames, d.time(), d.pace)
	case Unplaced:
		return packets + " not used, because no place among the frames was found"
	default:
		return fmt.Sprintf("%d of %s are stamped later than their KLV says, because it came after time had run past it", d.packets[kind], frames)
	}
}
