package track_test

import (
	"testing"

	st "github.com/mispstamp/mispstamp/internal/testutil/streamtest"
	"github.com/mispstamp/mispstamp/stamp/track"
)

func TestSharedTimeline(t *testing.T) {
	e := st.H264{Rate: pal}
	// The first to be pushed starts and stops a frame later than the other, and both then jump.
	late := transport(e, "I0 P1 P2").shift(period).then(transport(e, "I0 P1").shift(1001 * period))
	early := transport(e, "I0 P1 P2").then(transport(e, "I0 P1").shift(1002 * period))
	var timeline track.Timeline
	var outputs []*output
	for _, v := range []*video{late, early} {
		out, err := v.open(track.Options{Clock: fromOrigin(), Timeline: &timeline})
		must(t, err)
		outputs = append(outputs, out)
	}
	for i := range 6 {
		for _, out := range outputs {
			must(t, out.step(i))
		}
	}
	equal(t, "late", outputs[0].times(t), []int64{40, 80, 120, 160, 200})
	equal(t, "early", outputs[1].times(t), []int64{0, 40, 80, 200, 240})
	equal(t, "jumps", outputs[1].jumps(t), []int{3})
}

func TestSilentStreamIsNotAwaitedForEver(t *testing.T) {
	var timeline track.Timeline
	v := transport(avc, groups(400))
	_, err := v.open(track.Options{Clock: fromOrigin(), Timeline: &timeline})
	must(t, err)
	out := v.inject(t, track.Options{Clock: fromOrigin(), Timeline: &timeline})
	equal(t, "times", out.times(t), v.shown())
	if out.delay > 600 {
		t.Errorf("%d packets were held", out.delay)
	}
}
