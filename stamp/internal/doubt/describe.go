package doubt

import (
	"cmp"
	"fmt"
	"time"

	"github.com/mispstamp/mispstamp/internal/spoken"
)

func (l *Log) theirTime() string { return "the " + cmp.Or(l.Subject, "KLV") + "'s time" }

func (l *Log) records(count int64) string {
	text := fmt.Sprintf("%d %s", count, cmp.Or(l.Subject, "KLV packet"))
	if count != 1 {
		text += "s"
	}
	return text
}

func (l *Log) describeStep(d Doubt, step time.Duration) string {
	return fmt.Sprintf("%s steps by %+.3f s against the video's in frames %d to %d, and the stamps follow it",
		l.theirTime(), step.Seconds(), d.First, d.Last)
}

// rejections has the reason for each kind of record that is not used.
var rejections = map[Kind]string{
	Repeated: "the time repeats",
	Frozen:   "the time is frozen",
	NoDate:   "the time is zero or no date, as without a fix",
	Outlier:  "the time is an outlier, or goes back",
}

func (l *Log) describe(d Doubt, toTheEnd bool) (cause, consequence string) {
	frames := fmt.Sprintf("frames %d to %d", d.First, d.Last)
	if toTheEnd {
		frames = fmt.Sprintf("frames %d to the end", d.First)
	}
	records := l.records(d.Count)
	switch d.Kind {
	case Step:
		return fmt.Sprintf("%s steps %d more times in %s, and the stamps follow it", l.theirTime(), d.Count, frames), ""
	case DecodeOrder:
		cause = "the KLV in " + frames + " is timed in decode order"
		if l.decodeOrderStays {
			return cause + ", and is too sparse to be put right",
				fmt.Sprintf("the stamps may be %.3f s off", d.Size.Seconds())
		}
		return cause, "it is taken in the order of its counts"
	case Burst:
		if l.burstLead == 0 {
			return "the KLV begins with a burst of packets",
				"the video is taken to begin with the last of them, and if it began with the first, every stamp is late"
		}
		cause = fmt.Sprintf("the KLV for %s comes in a burst and then up to %.1f s ahead, as after a remux by ffmpeg",
			frames, l.burstLead.Seconds())
		return cause, "it is placed by its counts, from the first of the burst"
	case Untimed:
		return records + " in " + frames +
			" placed by position in the file, because the PTS stands still or is on another clock", ""
	case Distant:
		return records + " in " + frames + " placed by a PTS that is over a second from that of the frames around",
			"if it is on another clock, the stamps are that far off"
	case Unplaced:
		return records + " not used, because no place among the frames was found", ""
	case Overtaken:
		return fmt.Sprintf("%d of %s are stamped later than their KLV says, because it came after time had run past it",
			d.Count, frames), ""
	case Holdover:
		return fmt.Sprintf("%s are parted from the nearest %s by a jump, "+
			"and are stamped as if no time had passed in it", frames, l.Subject), ""
	case Conflict:
		cause = fmt.Sprintf("in %s, the time in the KLV of stream %d is %s from that of stream %d",
			frames, l.conflict.stream, spoken.Signed(l.conflict.later), l.conflict.other)
		return cause, "one of them is wrong, and --klv-stream chooses"
	case Speed:
		cause = fmt.Sprintf("in %s, %s runs %.3g times as fast as the video's, and the stamps follow it",
			frames, l.theirTime(), l.speed)
		return cause, "that is right only for a time lapse or slow motion"
	default:
		cause = fmt.Sprintf("%s in %s rejected, because %s", records, frames, rejections[d.Kind])
		return cause, "the container's time bridges the gap"
	}
}
