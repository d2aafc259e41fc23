package trace

import (
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/provenance"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

const first, period = 1657616732000618, 40 * time.Millisecond

var errNone = errors.New("no picture has a stamp")

// stamped adds a stream of so many frames to a log, in display order, and returns their origins.
func stamped(log *Log, file string, frames int) (origins []Origin) {
	s := log.Add(file, 0, track.Stream{})
	for i := range int64(frames) {
		origins = append(origins, s.Note(track.Packet{Position: i}))
		own := stamp.Stamp{Count: first + uint64(i*period.Microseconds()), Status: stamp.Unlocked}
		*s.entries.at(i) = entry{stamp: provenance.Pack(own), poc: i, isFrame: true}
	}
	return origins
}

// carry returns the stamps of an output whose packets have some origins, each zero if it has none.
func carry(log *Log, from []*Stream, origins ...Origin) ([]stamp.Stamp, error) {
	output := &Output{Log: log}
	c := output.CarryStamps(from, errNone, nil).(*carrier)
	var frames []clock.Frame
	for i, origin := range origins {
		output.Push(origin)
		frames = append(frames, clock.Frame{
			Index:   int64(i),
			Packet:  int64(i),
			Elapsed: time.Duration(i) * period,
			Urgent:  true,
		})
		c.Preview(frames[i])
	}
	var stamps []stamp.Stamp
	for _, f := range frames {
		reading, _ := c.Read(f)
		stamps = append(stamps, reading.Stamp)
	}
	return stamps, c.End(int64(len(frames)))
}

func TestEachFrameGetsItsPicturesStamp(t *testing.T) {
	var log Log
	title := stamped(&log, "title.ts", 1)
	flight := stamped(&log, "flight.ts", 50)
	got, err := carry(&log, log.StreamsOf("flight.ts", nil), title[0], flight[3], flight[4], flight[40], flight[41])
	want := []stamp.Stamp{
		{},
		{Count: first + 120_000, Status: stamp.Unlocked},
		{Count: first + 160_000, Status: stamp.Unlocked},
		{Count: first + 1_600_000, Status: stamp.Unlocked.Jumped()},
		{Count: first + 1_640_000, Status: stamp.Unlocked},
	}
	for i := range want {
		if got[i] != want[i] || err != nil {
			t.Errorf("frame %d has %+v, want %+v: %v", i, got[i], want[i], err)
		}
	}
}

func TestNothingToCarryHasItsCause(t *testing.T) {
	var log Log
	plain := log.Add("plain.ts", 0, track.Stream{}).Note(track.Packet{})
	if _, err := carry(&log, nil, plain); !errors.Is(err, errNone) {
		t.Errorf("with no stamps: %v", err)
	}
	if _, err := carry(&log, nil, 0, 0); !errors.Is(err, errUntraced) {
		t.Errorf("with no origins: %v", err)
	}
}
