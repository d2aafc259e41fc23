package clock

import (
	"cmp"
	"slices"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

// ErrNoRecord reports that a [Fitted] clock has been given no record that it can believe.
var ErrNoRecord = errors.New("no record of time has come that can be used")

// Record is what some clock read, at a place among the frames.
type Record struct {
	Time    stamp.Instant
	Elapsed time.Duration // as a [Frame] has it
	Locked  bool          // the clock was locked to a reference
}

// FitOptions describes the records of a [Fitted] clock.
type FitOptions struct {
	// Name is what messages call one, such as "GPS record".
	Name      string
	Converter stamp.Converter
	// Locked says that the clock was locked, whatever the records say.
	Locked bool
	// Resolution is the step in which their clock counts. They are truncated to it.
	Resolution time.Duration
	// Scatter is how far they may stray from the true time with nothing amiss.
	Scatter time.Duration
	// Patience is for how long even an urgent frame waits for a record to be confirmed by the next ones.
	Patience time.Duration
	// All, if it is not empty, is every record, in the order of their places. They know nothing of the container's jumps.
	All []Record
}

const (
	// longestWait is for how much video the first record is awaited.
	longestWait = time.Minute
	// lockReach is how far from a locked record the clock still counts as locked.
	lockReach = 2500 * time.Millisecond
)

// Fitted is a Clock for records that are sparse, coarse or unsteady, such as a camera writes. It judges them as [KLV]
// does. But no frame takes one as it is: the frames keep the container's spacing, along a line that the records around
// them agree on. A clock of whole seconds is refined by where it ticks.
type Fitted struct {
	options FitOptions
	fit     fit
	curve   curve
	ended   bool
	isApart bool

	latest   place  // of the frames that have been previewed
	previous Record // the latest that was added
	changed  Record // the latest whose time was not that of the one before
	added    int64

	segment int64 // the jumps up to the latest frame that was read
	marks   marker
}

// NewFitted returns a clock to be fed with [Fitted.Add], unless the options have all the records.
func NewFitted(options FitOptions) *Fitted {
	c := &Fitted{options: options, isApart: len(options.All) > 0}
	c.fit.smoothed, c.fit.scatter, c.fit.doubts.subject = true, options.Scatter, cmp.Or(options.Name, "record")
	c.curve = curve{resolution: options.Resolution, scatter: options.Scatter}
	return c
}

// Preview implements [Previewer].
func (c *Fitted) Preview(f Frame) {
	if f.Jump && !c.isApart {
		c.latest.segment++
	}
	c.latest = place{c.latest.segment, f.Elapsed, f.Index, f.Duration}
	if all := c.options.All; len(all) > 0 {
		const ahead = 2 * time.Minute // so far can later records bear on one
		for _, r := range all {
			for c.Add(r); len(c.fit.pending) > runReach && (r.Elapsed-c.fit.pending[0].elapsed > ahead || len(c.fit.pending) > 4096); {
				if !c.judge(outlook{latest: c.placeOf(r)}) {
					break
				}
			}
		}
		c.options.All, c.ended = nil, true
	}
}

func (c *Fitted) placeOf(r Record) place { return c.latest.moved(r.Elapsed - c.latest.elapsed) }

// Add takes the next record, which is of the same recording as the latest frame that was previewed.
func (c *Fitted) Add(r Record) {
	count, err := stamp.Converter{}.Sample(r.Time, stamp.Nano)
	if err != nil {
		count = stamp.Stamp{}
	}
	if r.Locked {
		count.Status = stamp.Locked
	}
	step, previous, isFirst := r.Time.Sub(c.previous.Time), c.previous, c.added == 0
	c.previous, c.added = r, c.added+1
	found := record{reported: reported{Time: klv.Time{Stamp: count}, number: c.added}, place: c.placeOf(r)}
	if found.repeats = step == 0 && !isFirst; !found.repeats {
		c.changed = r
	} else if r.Elapsed-c.changed.Elapsed <= 2*c.options.Resolution+c.options.Scatter {
		return // it has not ticked yet
	}
	if c.curve.isCoarse() {
		if found.slack = c.options.Resolution; step == found.slack && r.Elapsed > previous.Elapsed {
			found.slack = min(found.slack, r.Elapsed-previous.Elapsed) // it has ticked since
		}
	}
	c.fit.add(found)
}

// End says that no more records will come, once the frames that are left have been previewed.
func (c *Fitted) End() { c.ended = true }

func (c *Fitted) judge(o outlook) bool {
	judged := c.fit.judge(o)
	for i := range c.fit.believed {
		c.curve.add(&c.fit.believed[i])
	}
	c.fit.believed = c.fit.believed[:0]
	return judged
}

// Read implements [Clock]. It may return [ErrNoRecord].
func (c *Fitted) Read(f Frame) (Reading, error) {
	here := place{segment: c.segment, elapsed: f.Elapsed}
	if f.Jump && !c.isApart {
		here.segment++
	}
	if err := c.await(here, f.Urgent); err != nil {
		return Reading{}, err
	}
	c.segment = here.segment
	at := c.curve.at(here)
	if at.isAdrift {
		c.fit.doubts.note(Unanchored, f.Index, f.Index)
	}
	if at.pace != 1 {
		c.fit.doubts.note(Paced, f.Index, f.Index)
		c.fit.doubts.pace = at.pace
	}
	r, err := sample(c.options.Converter, at.time)
	if r.Stamp.Status = stamp.Unlocked; at.isLocked || c.options.Locked {
		r.Stamp.Status = stamp.Locked
	}
	f.Jump = f.Jump || at.hasStepped
	return c.marks.mark(f, r), err
}

// await judges what it can, and returns nil if enough is known of a place, or as much as can be waited for.
func (c *Fitted) await(here place, urgent bool) error {
	waited := func(since place) bool { return urgent && c.latest.elapsed-since.elapsed >= c.options.Patience }
	for len(c.fit.pending) > 0 {
		first := c.fit.pending[0].place
		if c.judge(outlook{latest: c.latest, ended: c.ended, urgent: waited(first)}) {
			continue
		}
		if (first.compare(here) <= 0 || !c.curve.has(here.segment)) && first.segment == here.segment && !waited(first) {
			return ErrNotYet
		}
		break
	}
	switch ahead := c.latest.elapsed - here.elapsed; {
	case len(c.curve.points) == 0 && (c.ended || ahead > longestWait):
		return errors.WithStack(ErrNoRecord)
	case c.ended:
	case len(c.curve.points) == 0, !urgent && ahead < leastReach:
		return ErrNotYet
	case !c.curve.has(here.segment) && c.latest.segment == here.segment && !c.curve.isAdrift && !waited(here):
		return ErrNotYet
	}
	return nil
}

// Doubts returns what was not taken at its word, of the frames so far.
func (c *Fitted) Doubts() []Doubt {
	// A record far past the last frame concerns none.
	return slices.DeleteFunc(c.fit.doubts.list(), func(d Doubt) bool { return d.First > c.latest.frame })
}

// Uncertainty returns how far from their clock the frames so far may be, at the worst: by how much the records
// scatter or, if they are coarse, how much later a frame may have been taken.
func (c *Fitted) Uncertainty() time.Duration { return c.curve.uncertainty }
