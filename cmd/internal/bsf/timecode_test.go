package bsf_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

func TestTimecodeOption(t *testing.T) {
	oracle.Slow(t)
	for _, codec := range []string{"h264", "h265"} {
		for _, name := range []string{"out.mp4", "out.ts"} {
			in := oracle.Fixture(codec)
			out := filtered(t, name, "-i {} -c copy -bsf:v misp_stamp=timecode=00005920df", in)
			equal(t, "labels", oracle.Labels("00:00:59;20", oracle.Frames, 30, 2), oracle.Timecodes(t, out))
			equal(t, "video", oracle.Decode(t, in, 0), oracle.Decode(t, out, 0))
			bare := filtered(t, name, "-i {} -c copy -bsf:v misp_stamp=mode=strip:timecode=1", out)
			equal(t, "labels left", make([]string, oracle.Frames), oracle.Timecodes(t, bare))
		}
	}
}
