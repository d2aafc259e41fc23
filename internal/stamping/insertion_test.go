package stamping_test

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container"
	"github.com/mispstamp/mispstamp/internal/source"
	"github.com/mispstamp/mispstamp/internal/stamping"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/bitstream"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

func begin(t *testing.T, spec source.Spec, settings stamping.Settings) (*stamping.Insertion, track.Options) {
	t.Helper()
	streams := []*container.Stream{{Index: 3, Kind: container.Video, Track: track.Stream{Codec: bitstream.H264}}}
	insertion, err := stamping.NewInsertion(spec, settings)
	if err != nil {
		t.Fatal(err)
	}
	if err := insertion.Begin(t.Context(), source.Input{Streams: streams, Chosen: streams}); err != nil {
		t.Fatal(err)
	}
	options, err := insertion.Options(t.Context(), streams[0])
	if err != nil {
		t.Fatal(err)
	}
	return insertion, options
}

func TestWhatVerifyWillFailIsWarnedOf(t *testing.T) {
	first := stamp.Stamp{Count: 1657616732000618, Status: stamp.Unlocked}
	var got []warning.Warning
	insertion, options := begin(t, source.Spec{Start: first},
		stamping.Settings{Settings: source.Settings{Warn: warn.Into(&got)}})
	const period = 40 * time.Millisecond
	for i := range int64(3) { // the stamps stand still
		f := clock.Frame{Index: i, Timed: true, Elapsed: time.Duration(i) * period, Duration: period}
		options.Watch(&track.Frame{Frame: f}, first)
	}
	insertion.Finish()
	if len(got) == 0 || got[0].Code != warning.Finding || got[0].Stream != 3 || got[0].Frame != 1 || got[0].Count != 2 {
		t.Errorf("%+v", got)
	}
	if insertion.Check(0) == nil || insertion.Check(1) != nil {
		t.Error("a run fails if, and only if, it has stamped no frame")
	}
}

func TestAddingKLVAloneKeepsTheStamps(t *testing.T) {
	insertion, options := begin(t, source.Spec{}, stamping.Settings{AddsKLV: true, Existing: track.Replace})
	if options.Clock != nil || options.Existing != track.Keep || insertion.Check(0) != nil {
		t.Errorf("%+v", options)
	}
}
