package rtp

import (
	"testing"
	"time"

	pion "github.com/pion/rtp"
)

// A receiver that was held up sees no time pass in a restart. KLV must still lie at the first new frame.
func TestKLVBeforeARestartedFrameStaysWithIt(t *testing.T) {
	const video, metadata = 0, 1
	line := newTimeline([]Track{{Media: Video, Rate: videoRate}, {Media: Application, Rate: videoRate}})
	place := func(track int, timestamp uint32, arrived time.Duration) placed {
		return line.place(track, packet{
			Header: pion.Header{Timestamp: timestamp}, arrived: epoch.Add(arrived), isNewSource: true,
		})
	}
	place(metadata, 1<<30, 0)
	place(video, 1<<30, 0)
	last := place(video, 1<<30+videoRate, time.Second)
	klv, frame := place(metadata, 7, time.Second), place(video, 7, time.Second)
	if !frame.isRestart || frame.ticks <= last.ticks || klv.ticks != frame.ticks {
		t.Errorf("after a frame at %d, KLV is at %d and its frame at %d", last.ticks, klv.ticks, frame.ticks)
	}
}
