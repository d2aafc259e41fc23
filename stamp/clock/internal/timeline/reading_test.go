package timeline_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock/internal/timeline"
)

func TestAddKeepsWhatLiesPastTheCount(t *testing.T) {
	from := timeline.Reading{Stamp: stamp.Stamp{Count: 10, Status: stamp.Locked.Jumped()}, Beyond: 300}
	want := timeline.Reading{Stamp: stamp.Stamp{Count: 8, Status: stamp.Locked}, Beyond: 800}
	if got, err := from.Add(-1500); err != nil || got != want {
		t.Errorf("got %+v, %v", got, err)
	}
}

func TestMarker(t *testing.T) {
	var m timeline.Marker
	for i, c := range []struct {
		frame timeline.Frame
		count uint64
		want  stamp.Status
	}{
		{timeline.Frame{Discard: true}, 90, stamp.Locked},
		{timeline.Frame{}, 10, stamp.Locked},
		{timeline.Frame{Jump: true}, 20, stamp.Locked.Jumped()},
		{timeline.Frame{}, 15, stamp.Locked.Reversed()},
	} {
		r := timeline.Reading{Stamp: stamp.Stamp{Count: c.count, Status: stamp.Locked}}
		if got := m.Mark(c.frame, r).Stamp.Status; got != c.want {
			t.Errorf("frame %d: got %s, want %s", i, got, c.want)
		}
	}
}
