package stage_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/container/libav/stage"
	"github.com/mispstamp/mispstamp/internal/testutil/avtest"
)

func TestBacklogKeepsAudioBehindTheVideoThatCameBeforeIt(t *testing.T) {
	s := avtest.NewStreams(t)
	audio := packet(t, s.Audio, 50, 0, "a")
	audio.VideoBefore = 2
	klv := packet(t, s.KLV, 50, 0, "k")
	klv.VideoBefore = 2
	var out recorder
	run(t, stage.NewBacklog(&out), audio, klv,
		packet(t, s.Video, 0, 0, "v"), packet(t, s.Video, 40, 0, "v"), packet(t, s.Video, 80, 0, "v"))
	out.expect(t, "k@50 v@0 v@40 a@50 v@80 end")
}

func TestBacklogDoesNotWaitForVideoThatHasStopped(t *testing.T) {
	s := avtest.NewStreams(t)
	var out recorder
	backlog := stage.NewBacklog(&out)
	defer backlog.Free()
	for range 100 {
		audio := packet(t, s.Audio, 0, 0, "a")
		audio.VideoBefore = 1
		write(t, backlog, audio)
	}
	if len(out.got) != 100 {
		t.Errorf("%d packets of 100 have gone on", len(out.got))
	}
}
