package fit

import (
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
	"github.com/mispstamp/mispstamp/stamp/klv"
)

const (
	// StepThreshold is the least distance from the trend that is not taken for jitter. It is several frames at any
	// usual rate. A lower one would reject the records of an unsteady encoder, and a higher one would follow bad ones.
	StepThreshold = 250 * time.Millisecond
	// MinRun is how many records must agree to begin a run. Any two lie on some line.
	MinRun = 3
	// ConsensusWindow is among how many records those must be found, so that two in three may be outliers.
	ConsensusWindow = 3 * MinRun
	// ReorderFrames is how many later frames must have been seen before a frame's record is taken to be absent,
	// because records may come in decode order. H.264 and H.265 hold at most 16 pictures (H.264 A.3.1, H.265 A.4.2).
	ReorderFrames = 16
	// ReorderReach is how far from its place decode order can put a record: about that many frames, at 25 to 30 Hz.
	ReorderReach = 600 * time.Millisecond
	// MaxRecords bounds the memory of records that wait for frames which never come, as when the video falls silent.
	MaxRecords = 1 << 16
)

const year = 365 * 24 * time.Hour

// Report is what a record says.
type Report struct {
	klv.Time
	Number  int64 // in the order of arrival
	Rising  bool  // its stream's counts have not lately gone back and forth, as those of frames in decode order do
	Repeats bool  // it has the same count as the one before it in its stream
}

// Record is a report at its place among the frames.
type Record struct {
	Report
	timeline.Place
	Rank       int  // of its stream; lower is better, among records in one place
	ByPosition bool // only its position in the file has placed it

	// slack is how much later than its count the true time may be, by a clock that counts in coarse steps.
	slack time.Duration

	// Of an inlier:
	doubt time.Duration // how far it is from the only other record, if that disagrees
	run   int64         // the number of its run
	slope float64       // of its run: the records' time for each unit of the video's
}

// since returns how much later a record's count is than another's, within a range in which sums cannot overflow.
func (r *Record) since(other *Record) time.Duration {
	const century = 100 * year
	return min(max(r.Stamp.Sub(other.Stamp), -century), century)
}

// HasDate reports whether its count can be one.
func (r *Record) HasDate() bool { return isDate(r.Stamp) }

// Residual returns how much later a record's count is than the line through another record says.
func (r *Record) Residual(other *Record, slope float64) time.Duration {
	return r.since(other) - time.Duration(slope*float64(r.Elapsed-other.Elapsed))
}

// continues reports whether a later record has a new count, from the same stream and segment as another.
func (r *Record) continues(other *Record) bool {
	return !r.Repeats && r.Rank == other.Rank && r.Segment == other.Segment
}

// isDate reports whether a count can be a date. A receiver without a fix counts from 1970, or from GPS's 1980, so
// dates begin in 1985. They end far beyond any recording, and before nanoseconds overflow a Duration in 2262.
func isDate(s stamp.Stamp) bool {
	const earliest, latest = 15 * year, 200 * year
	since1970 := s.Sub(stamp.Stamp{})
	return since1970 > earliest && since1970 < latest
}

// outlook is how much is known of what is still to come.
type outlook struct {
	latest timeline.Place // of the frames
	ended  bool
	urgent bool // the frame in hand cannot wait for more
}

// isOver reports whether no more records will come for a record's segment.
func (o outlook) isOver(r *Record) bool {
	// Records of a segment may still come after the jump that ends it, so wait well beyond any reordering.
	const stragglerFrames = 4 * ReorderFrames
	return o.ended || (o.latest.Segment > r.Segment && o.latest.Frame-r.Frame > stragglerFrames)
}

// mustDecide reports whether it is of no use, or not possible, to wait for more records after one.
func (o outlook) mustDecide(r *Record) bool { return o.urgent || o.isOver(r) }

// verdict is the answer to a question that may need more records.
type verdict uint8

const (
	undecided verdict = iota
	accepted
	refused
)
