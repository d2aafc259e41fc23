package addklv

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/clock"
	"github.com/mispstamp/mispstamp/stamp/track"
)

// spans returns how many milliseconds before and after its stamp belong to each frame but the last, at 25 a second.
func spans(stamps ...uint64) string {
	const period = 40 * time.Millisecond
	var frames timeline
	for i, milliseconds := range stamps {
		f := track.Frame{Frame: clock.Frame{Elapsed: time.Duration(i) * period, Duration: period}}
		frames.add(&f, stamp.Stamp{Count: 1e15 + milliseconds*1000, Status: stamp.Unlocked})
	}
	var all []string
	for _, f := range frames.waiting[:len(stamps)-1] {
		all = append(all, fmt.Sprintf("%d/%d", f.before.Milliseconds(), f.after.Milliseconds()))
	}
	return strings.Join(all, " ")
}

func TestTimeIsSharedAmongFrames(t *testing.T) {
	for name, c := range map[string]struct{ got, want string }{
		"neighbours meet halfway":          {spans(0, 40, 100, 140), "20/20 20/30 30/20"},
		"a cut belongs to neither side":    {spans(0, 40, 5000, 5040), "20/20 20/20 20/20"},
		"nor does a step back":             {spans(900, 940, 0, 40), "20/20 20/20 20/20"},
		"a time lapse has all of its time": {spans(0, 1000, 2000, 3000), "20/500 500/500 500/500"},
	} {
		if c.got != c.want {
			t.Errorf("%s: %s, want %s", name, c.got, c.want)
		}
	}
}

func TestAPacketStaysNearestToItsFrame(t *testing.T) {
	const ms = time.Millisecond
	plain := frame{length: 40 * ms, before: 20 * ms, after: 20 * ms}
	lapse := frame{length: 40 * ms, after: 500 * ms}
	got := [...]time.Duration{
		plain.distanceInVideo(-7 * ms), plain.distanceInVideo(20 * ms), lapse.distanceInVideo(250 * ms),
	}
	if want := [...]time.Duration{-7 * ms, 19600 * time.Microsecond, 10 * ms}; got != want {
		t.Errorf("%v, want %v", got, want)
	}
}
