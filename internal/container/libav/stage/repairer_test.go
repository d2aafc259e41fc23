package stage_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func TestRepairerMakesEachDTSRise(t *testing.T) {
	s := avtest.NewStreams(t)
	var out recorder
	var told warnings
	run(t, stage.NewRepairer(outputs(s.Video, s.KLV), stage.RepairOptions{Warn: told.add}, &out),
		packet(t, s.Video, 40, 0, "v"),
		packet(t, s.Video, 40, 0, "v"),
		packet(t, s.Video, 10, 0, "v"),
		packet(t, s.Video, none, 0, "v"),
		packet(t, s.KLV, 40, 0, "k"),
		packet(t, s.KLV, 40, 0, "k"),
	)
	out.expect(t, "v@40 v@41 v@42 v@43 k@40 k@40 end")
	told.expect(t, 0, 2, "rejected: 2")
}

func TestRepairerLeavesEventsAlone(t *testing.T) {
	s := avtest.NewStreams(t)
	streams := outputs(s.KLV)
	streams[0].IsEvent = true
	var out recorder
	run(t, stage.NewRepairer(streams, stage.RepairOptions{}, &out), packet(t, s.KLV, none, 0, "k"))
	out.expect(t, "k end")
}
