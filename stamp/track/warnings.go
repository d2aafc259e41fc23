package track

import (
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/stamp/warning"
)

// anomaly is a kind of thing to warn of.
type anomaly int

const (
	damaged anomaly = iota
	debris
	jumped
	gapped
	respaced
	stalled
	unstamped
	anomalyKinds
)

const sharesPTS = "has the same PTS as its neighbour, or all but the same, and gets a time between the frames around it"

const followsJump = "follows a jump in the container's time, and has the discontinuity bit"

var anomalies = [anomalyKinds]struct {
	code warning.Code
	text string
}{
	damaged: {warning.DamagedFrame, "is damaged, and passes unchanged"},
	debris:  {warning.DamagedFrame, "is damaged, passes unchanged, and is not counted as a frame"},
	jumped:  {warning.TimeJump, followsJump},
	gapped: {
		warning.TimeGap,
		followsJump + "; if the gap is time that really passed, as while a link was down, use --gaps follow",
	},
	respaced:  {warning.EqualPTS, sharesPTS},
	stalled:   {warning.TimeStalled, "is shown no later than the frame before it, by the container's time"},
	unstamped: {warning.Unstamped, "has no time in the source, and is left without a stamp"},
}

// subject returns what the numbers of an anomaly count.
func (a anomaly) subject() string {
	if a == debris {
		return "packet"
	}
	return "frame"
}

// maxWarnings is how often an anomaly is told of before it is only counted: enough to show a pattern.
const maxWarnings = 3

// warnings tells of anomalies as they come, without flooding the log of a long recording.
type warnings struct {
	onText    func(string)
	onWarning func(warning.Warning)

	told    [anomalyKinds]int
	untold  [anomalyKinds]occurrences
	misled  bool
	last    time.Duration
	hasLast bool
}

// occurrences is some frames or packets with one anomaly.
type occurrences struct {
	first, count int64
	doubt        time.Duration // the greatest
}

// note looks at each frame in display order. Time matters only when stamping.
func (w *warnings) note(f *frame, misled, stamping bool) {
	if f.Damaged {
		w.add(damaged, f.Index, 0)
	}
	if !stamping || f.Discard || !f.Timed {
		return
	}
	switch {
	case f.gap > 0:
		w.add(gapped, f.Index, f.gap-f.Duration) // the stamps let one frame's time pass
	case f.Jump:
		w.add(jumped, f.Index, 0)
	case f.respaced:
		w.add(respaced, f.Index, 0)
	case w.hasLast && f.Elapsed <= w.last:
		w.add(stalled, f.Index, 0)
	}
	w.last = f.Elapsed
	w.hasLast = true
	if misled && !w.misled {
		w.misled = true
		w.tell(warning.Warning{
			Code:  warning.DecodeOrder,
			Frame: -1,
			Message: "its presentation times are in decode order; " +
				"the stamps follow the order in which the frames are shown",
		})
	}
}

// add takes the number of a frame, or for debris that of a packet.
func (w *warnings) add(kind anomaly, number int64, doubt time.Duration) {
	if w.told[kind] < maxWarnings {
		w.told[kind]++
		w.tellOf(kind, occurrences{number, 1, doubt}, fmt.Sprintf("%s %d", kind.subject(), number))
		return
	}
	untold := &w.untold[kind]
	if untold.count == 0 {
		untold.first = number
	}
	untold.count++
	untold.doubt = max(untold.doubt, doubt)
}

// sum tells of the anomalies that were only counted.
func (w *warnings) sum() {
	for kind := range anomalyKinds {
		if untold := w.untold[kind]; untold.count > 0 {
			w.tellOf(kind, untold, fmt.Sprintf("each of %d more %ss", untold.count, kind.subject()))
		}
	}
}

func (w *warnings) tellOf(kind anomaly, which occurrences, subject string) {
	if kind == debris { // it is no frame
		which = occurrences{first: -1}
	}
	w.tell(warning.Warning{
		Code:    anomalies[kind].code,
		Frame:   which.first,
		Count:   which.count,
		Doubt:   which.doubt,
		Message: subject + " " + anomalies[kind].text,
	})
}

func (w *warnings) tell(about warning.Warning) {
	about.Stream = -1 // an Injector does not know its stream's number
	if w.onText != nil {
		w.onText(about.Message)
	}
	if w.onWarning != nil {
		w.onWarning(about)
	}
}
