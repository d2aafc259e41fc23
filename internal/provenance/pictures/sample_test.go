package pictures

import (
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
)

// steady returns a video at 25 frames a second, with a key frame after each so many.
func steady(frames, keyInterval int) *video {
	v := &video{}
	for i := range frames {
		v.times = append(v.times, time.Duration(i)*40*time.Millisecond)
		v.packets = append(v.packets, int32(i))
		if i%keyInterval == 0 {
			v.accessPoints = append(v.accessPoints, int32(i))
		}
	}
	return v
}

func TestSamplesAreTakenOnlyWhereTheySave(t *testing.T) {
	uneven := steady(3000, 25)
	uneven.times[1500] += 5 * time.Millisecond
	for name, c := range map[string]struct {
		source, copied *video
		want           bool
	}{
		"the same timing":    {steady(3000, 25), steady(3000, 60), true},
		"a short video":      {steady(500, 25), steady(500, 25), false},
		"a frame less":       {steady(3000, 25), steady(2999, 25), false},
		"a frame that moved": {steady(3000, 25), uneven, false},
		"only one key frame": {steady(3000, 3000), steady(3000, 3000), false},
	} {
		if _, _, got := chooseSamples(c.source, c.copied); got != c.want {
			t.Errorf("%s: %t", name, got)
		}
	}
}

func confirmed(source int) match.Pair {
	p := match.Certain(source)
	p.Confirmed = true
	return p
}

func TestSamplesSpeakForAllOnlyIfEachFitsAndOneIsConfirmed(t *testing.T) {
	theirs := excerpt{frames: []int{4, 5, 6, 7}}
	ours := excerpt{frames: []int{5, 6}}
	pairs := extendSamples([]match.Pair{match.Certain(1), confirmed(2)}, theirs, ours, 9)
	if len(pairs) != 9 || pairs[8].Source != 8 || !pairs[6].Confirmed || pairs[5].Confirmed {
		t.Errorf("%+v", pairs)
	}
	for name, found := range map[string][]match.Pair{
		"none is confirmed": {match.Certain(1), match.Certain(2)},
		"one is a frame on": {confirmed(1), confirmed(3)},
		"one is in doubt":   {confirmed(1), {Source: 2, Earliest: 2, Latest: 3}},
		"one is not found":  {confirmed(1), match.Certain(match.None)},
	} {
		if extendSamples(found, theirs, ours, 9) != nil {
			t.Errorf("%s, and all are paired", name)
		}
	}
}
