// Package fit gives every frame a time, from records of time that are sparse, noisy and now and then wrong.
//
// It imports packages stamp, klv, timeline and doubt. It knows nothing of where records come from.
//
// # The problem
//
// There are two clocks. The video's own time (a frame's Elapsed) is steady, but says nothing of the date, and means
// nothing across a jump of the container; the stretch between two jumps is a segment. The records (KLV packets, GPS
// fixes, rows of a list) have the date, but they jitter, repeat, freeze, step and have outliers. Plot each record's
// count against its place on the video's time line: the good ones lie on a line of slope 1, or of another slope in a
// time lapse, and that line may step. The points between two steps are a run.
//
// The work is done in two stages, and both work on a stream, with bounded memory:
//
//	records → filter → inliers → Interpolator → readings    dense, exact records: KLV and lists
//	                           ↘ Smoother     → readings    sparse, coarse or noisy ones: cameras
//
// Whatever is not taken at its word is counted in a [doubt.Log].
//
// # Stage one: the filter
//
// Records wait in a queue, in the order of their places (queue.go). Two neighbours whose counts and places cross were
// timed in decode order, and change places there. The filter (filter.go) then judges the first place in the queue,
// with the rest of the queue as its look-ahead:
//
//  1. Many records in one place, whose counts span seconds, are a burst. They are moved to where their counts say,
//     and so are those that keep the burst's lead (burst.go).
//  2. Of several records in one place, one is chosen: that of the best stream, unless it is off the trend.
//  3. A repeated count is rejected. If it stays for frozenAfter, the clock is frozen.
//  4. The trend (trend.go) is the line through the latest inlier, with running averages of the residual and of the
//     jitter. A record within the tolerance of it is an inlier, unless it would make time run backward or begins a
//     small step that the next records confirm. The tolerance is StepThreshold or four times the jitter, plus what
//     drift and a coarse count explain.
//  5. A record that is off the trend, or has none to go by, needs a consensus (step.go): MinRun of the next
//     ConsensusWindow records must lie on a line from it, and the old trend must stay away for stepHold. Then it
//     begins a new run, and the step is flagged. Otherwise it is an outlier. After a cut that is known from elsewhere,
//     the old trend may come back at once.
//  6. At another speed than the video's, as in a time lapse, the trend's slope follows the records (speed.go). A
//     record that only varies that speed is an inlier. A new line that meets the old one is a bend, and no step.
//
// Each verdict may be "undecided", which reaches the caller as [timeline.ErrNotYet]. An outlook says when waiting is no
// longer possible, because the input has ended or the frame is urgent. The filter then decides on less evidence.
//
// # Stage two: from inliers to frames
//
// The [Interpolator] trusts each inlier exactly. A frame that has an inlier of its own gets that count. Any other is
// interpolated between the inliers on either side, if they are of one run, and else extrapolated from one of them.
// [FromCounts] makes one for records that have no places, by laying them out by their counts.
//
// The [Smoother] trusts no single inlier. It works on offsets: a record's time less its place. Around a place, it
// takes a robust line through the offsets within leastReach (line.go). The level is their median and the drift is the
// Theil–Sen slope, which is used only if it stands out from the noise. Counts that are truncated, as to whole seconds,
// are never late, so there the line rests on the highest offsets, those just after a tick. The frames follow a
// continuous curve of straight pieces (curve.go). Each piece begins where the last one ended and aims at the line, so
// what is learnt late bends time and never breaks it. Only a new run breaks the curve. A segment with no inlier is in
// holdover: it follows the curve of a neighbour.
//
// A line must go through the records where its piece lies (piece.go). If it misses them by more than their noise, the
// reach is halved, and in the end the piece is the chord from one record to the next. The stated uncertainty is
// measured there too: it is the records' spread or the line's worst miss, and what the piece lags behind the line.
//
// # Changing it
//
// Which records count is decided in the filter alone, and both consumers gain from a change there. How closely frames
// follow a camera's records is decided by piece.go (reach, length, uncertainty) and line.go (drift). Two
// things must always hold, and the fuzz targets of package clock check them: time never runs backward without a flag,
// and no input makes a clock panic. Most thresholds are choices, not measurements; each says what it trades off.
package fit
