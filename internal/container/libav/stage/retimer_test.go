package stage_test

import (
	"testing"

	"github.com/asticode/go-astiav"
	"github.com/mispstamp/mispstamp/internal/container/libav/av"
	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
	"github.com/mispstamp/mispstamp/stamp/track"
)

func newRetimer(s avtest.Streams, options stage.RetimeOptions, next stage.Stage) *stage.Retimer {
	options.Start = func(*av.Stream) int64 { return 1_000_000 }
	return stage.NewRetimer(outputs(s.Video, s.Audio, s.KLV), options, next)
}

func TestRetimerMovesAllStreamsAlikeAcrossAJump(t *testing.T) {
	for name, after := range map[string]int64{"back": 200, "forward": 61_000} {
		t.Run(name, func(t *testing.T) {
			s := avtest.NewStreams(t)
			var out recorder
			var told warnings
			run(t, newRetimer(s, stage.RetimeOptions{Warn: told.add}, &out),
				packet(t, s.KLV, 1000, 0, "k"),
				packet(t, s.Video, 1000, 1, "v"),
				packet(t, s.Audio, 1000, 2, "a"),
				packet(t, s.KLV, after, 3, "k"), // it comes before the frame that tells of the jump
				packet(t, s.Video, after, 4, "v"),
				packet(t, s.Audio, after+10, 5, "a"),
			)
			out.expect(t, "k@0 v@0 a@0 k@40 v@40 a@50 end")
			told.expect(t, -1, 0, "jumps")
		})
	}
}

func TestRetimerFollowsAGapIfItIsAskedTo(t *testing.T) {
	s := avtest.NewStreams(t)
	var out recorder
	run(t, newRetimer(s, stage.RetimeOptions{Gaps: track.FollowGaps}, &out),
		packet(t, s.Video, 1000, 1, "v"), packet(t, s.Video, 61_000, 2, "v"))
	out.expect(t, "v@0 v@60000 end")
}

func TestRetimerUnwraps(t *testing.T) {
	s := avtest.NewStreams(t)
	var out recorder
	run(t, newRetimer(s, stage.RetimeOptions{}, &out),
		packet(t, s.Video, 1<<33-50, 1, "v"), packet(t, s.Video, 30, 2, "v"))
	out.expect(t, "v@8589933542 v@8589933622 end")
}

func TestRetimerLetsDataGoAtAnOutage(t *testing.T) {
	s := avtest.NewStreams(t)
	var out recorder
	r := newRetimer(s, stage.RetimeOptions{}, &out)
	defer r.Free()
	write(t, r, packet(t, s.KLV, 1000, 0, "k"))
	out.expect(t, "")
	if err := r.Flush(stage.Outage); err != nil {
		t.Fatal(err)
	}
	out.expect(t, "k@0")
}

func TestRetimerCountsTheFramesThatItCannotHide(t *testing.T) {
	s := avtest.NewStreams(t)
	hidden := packet(t, s.Video, 1000, 1, "v")
	hidden.AV.SetFlags(astiav.NewPacketFlags(astiav.PacketFlagDiscard))
	var told warnings
	run(t, newRetimer(s, stage.RetimeOptions{Warn: told.add}, &recorder{}), hidden, packet(t, s.Video, 1040, 2, "v"))
	told.expect(t, 0, 1, "edit list")
}
