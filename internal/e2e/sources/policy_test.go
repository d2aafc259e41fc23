package sources_test

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

func TestPolicyLimitsTheDoubtOfPictures(t *testing.T) {
	oracle.Slow(t)
	still := oracle.Make(t, "still.mp4", "-i {} -vf loop=89:1,setpts=N/30/TB -frames:v 90 -preset veryfast",
		oracle.Scene(t, "scene.mp4", 1, 1, oracle.Flying))
	source := mediatest.Stamped(t, still, "source.ts", mediatest.FromStart())
	piece := oracle.Make(t, "piece.mp4", "-ss 1 -t 1 -i {} -preset veryfast", still)
	copied := mediatest.Stamped(t, piece, "copy.mp4", mediatest.Copying(source, time.Second))
	for limit, want := range map[time.Duration]string{
		time.Second / 2: "fail reference-unconfirmed@0", time.Minute: "pass",
	} {
		options := media.Options{Against: source, Policy: verify.Policy{MaxDoubt: &limit}}
		mediatest.Equal(t, limit.String(), want, mediatest.Verdict(t, copied, options))
	}
}
