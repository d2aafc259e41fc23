package clock

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/fit"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

// ErrNoRecord reports that a [Fitted] clock has been given no record that it can accept.
var ErrNoRecord = fit.ErrNoRecord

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
	// Patience is a timeout, in the video's time: how long even an urgent frame waits for a record to be confirmed by
	// the next ones.
	Patience time.Duration
	// All, if it is not empty, is every record, in the order of their places. They know nothing of the container's
	// jumps.
	All []Record
	// Next takes the place of All for more records than are worth holding. It returns one after another, as the frames
	// need them, and then false.
	Next func() (Record, bool)
}

// Fitted is a Clock for records that are sparse, coarse or unsteady, such as a camera writes. It rejects outliers as
// [KLV] does. But no frame takes a record as it is: the frames keep the container's spacing, along a line that the
// records around them agree on. A clock of whole seconds is refined by where it ticks.
type Fitted struct{ smoother fit.Smoother }

// NewFitted returns a clock to be fed with [Fitted.Add], unless the options have all the records.
func NewFitted(options FitOptions) *Fitted {
	smooth := fit.SmoothOptions{
		Name:       options.Name,
		Converter:  options.Converter,
		Locked:     options.Locked,
		Resolution: options.Resolution,
		Scatter:    options.Scatter,
		Timeout:    options.Patience,
	}
	if all := options.All; len(all) > 0 {
		options.Next = func() (r Record, ok bool) {
			if ok = len(all) > 0; ok {
				r = all[0]
				all = all[1:]
			}
			return r, ok
		}
	}
	if options.Next != nil {
		smooth.Next = func() (fit.Sample, bool) {
			r, ok := options.Next()
			return fit.Sample(r), ok
		}
	}
	return &Fitted{smoother: fit.NewSmoother(smooth)}
}

// Preview implements [Previewer].
func (c *Fitted) Preview(f Frame) { c.smoother.Preview(timeline.Frame(f)) }

// Add takes the next record, which is of the same recording as the latest frame that was previewed.
func (c *Fitted) Add(r Record) { c.smoother.Add(fit.Sample(r)) }

// End says that no more records will come, once the frames that are left have been previewed.
func (c *Fitted) End() { c.smoother.End() }

// Read implements [Clock]. It may return [ErrNoRecord].
func (c *Fitted) Read(f Frame) (Reading, error) {
	r, err := c.smoother.Read(timeline.Frame(f))
	return Reading(r), err
}

// Doubts returns what was not taken at its word, of the frames so far.
func (c *Fitted) Doubts() []Doubt { return publicDoubts(c.smoother.Doubts()) }

// Uncertainty returns how far from their clock the frames so far may be, at the worst: by how much the records
// scatter or, if they are coarse, how much later a frame may have been taken.
func (c *Fitted) Uncertainty() time.Duration { return c.smoother.Uncertainty() }
