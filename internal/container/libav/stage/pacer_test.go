package stage_test

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func TestPacerWaitsOnlyForTheVideo(t *testing.T) {
	s := avtest.NewStreams(t)
	var out recorder
	wait := func(due time.Duration) error {
		out.got = append(out.got, due.String())
		return nil
	}
	run(t, stage.NewPacer(outputs(s.Video)[0], wait, &out),
		packet(t, s.Audio, 20, 0, "a"), packet(t, s.Video, 40, 0, "v"))
	out.expect(t, "a@20 40ms v@40 end")
}
