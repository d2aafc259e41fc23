package bsf_test

import (
	"testing"

	"github.com/mispstamp/mispstamp/internal/witness"
)

func TestTimecodeOption(t *testing.T) {
	witness.Slow(t)
	for _, codec := range []string{"h264", "h265"} {
		for _, name := range []string{"out.mp4", "out.ts"} {
			in := witness.Fixture(codec)
			out := filtered(t, name, "-i {} -c copy -bsf:v misp_stamp=timecode=00005920df", in)
			equal(t, "labels", witness.Labels("00:00:59;20", witness.Frames, 30, 2), witness.Timecodes(t, out))
			equal(t, "video", witness.Decode(t, in, 0), witness.Decode(t, out, 0))
			bare := filtered(t, name, "-i {} -c copy -bsf:v misp_stamp=mode=strip:timecode=1", out)
			equal(t, "labels left", make([]string, witness.Frames), witness.Timecodes(t, bare))
		}
	}
}
