package stage_test

import (
	"fmt"
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

type events struct{ recorder }

func (e *events) AddFrame(int64) {}
func (e *events) End()           {}
func (e *events) Left() int      { return 0 }

func (e *events) Add(_ string, pts int64, data []byte) {
	e.got = append(e.got, fmt.Sprintf("%s@%d", data, pts))
}

func TestAnEventGetsTheTimeOfItsFrame(t *testing.T) {
	for first, want := range map[int64]string{5: "a@100 b@180 c@180", 15: "a@100 b@140 c@180"} {
		s := avtest.NewStreams(t)
		streams := outputs(s.Video, s.KLV)
		streams[1].IsEvent = true
		var out recorder
		var boxes events
		run(t, stage.NewEventKLV(streams, s.Video, &boxes, nil, &out),
			packet(t, s.KLV, none, first, "a"), // before the first frame, or after it
			packet(t, s.Video, 100, 10, "v"),
			packet(t, s.Video, 140, 20, "v"),
			packet(t, s.KLV, none, 25, "b"),
			packet(t, s.Video, 180, 30, "v"),
			packet(t, s.KLV, none, 35, "c"),
		)
		out.expect(t, "v@100 v@140 v@180 end")
		boxes.expect(t, want)
	}
}
