package match_test

import (
	"slices"
	"testing"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

// straight is a flight in which a crop looks like another time.
func straight(number int, x, y float64) float64 { return earth.at(x+float64(number)*0.008, y) }

func cropped(number int, x, y float64) float64 { return straight(number, 0.125+0.75*x, 0.125+0.75*y) }

func matted(scene drawing) drawing {
	return func(number int, x, y float64) float64 {
		if min(x, y) < 0.08 || max(x, y) > 0.92 {
			return bar
		}
		return scene(number, x, y)
	}
}

func descending(number int, x, y float64) float64 {
	scale := 1 - float64(number)*0.003
	return earth.at((x-0.5)*scale, (y-0.5)*scale)
}

// edited takes some frames of a video. A repeat has the same noise, as an encoder leaves it.
func edited(v match.Video, numbers []int) match.Video {
	return match.Video{
		Times: v.Times[:len(numbers)],
		Load:  func(frame int, into *match.Thumbnail) error { return v.Load(numbers[frame], into) },
	}
}

func TestEditsThatLookLikeOthers(t *testing.T) {
	oracle.Slow(t)
	const frames = 120
	still := func(number, count int) []int { return slices.Repeat([]int{number}, count) }
	swapped := every(0, frames, 1)
	swapped[50], swapped[51] = 51, 50
	for name, c := range map[string]struct {
		filmed, shown drawing
		numbers       []int
	}{
		"a flight behind a matte":  {straight, matted(straight), every(30, 90, 1)},
		"a descent behind a matte": {descending, matted(descending), every(30, 90, 1)},
		"padded at the end":        {straight, cropped, slices.Concat(every(5, frames, 1), still(frames-1, 5))},
		"padded at the start":      {straight, cropped, slices.Concat(still(0, 8), every(0, frames-8, 1))},
		"cut and padded": {
			straight, cropped, slices.Concat(every(0, 40, 1), every(45, frames, 1), still(frames-1, 5)),
		},
		"frozen for a while": {straight, straight, slices.Concat(every(0, 50, 1), still(49, 8), every(58, frames, 1))},
		"two frames swapped": {straight, straight, swapped},
	} {
		t.Run(name, func(t *testing.T) {
			source := video(every(0, frames, 1), period, 0.3, c.filmed)
			copied := edited(video(every(0, frames, 1), period, 0.6, c.shown), c.numbers)
			pairs, err := match.Match(t.Context(), []match.Video{source}, copied, match.Options{})
			if err != nil {
				t.Fatal(err)
			}
			for frame, want := range c.numbers {
				if !pairs[frame].Spans(want) {
					t.Fatalf("frame %d is %d, and was found as %+v", frame, want, pairs[frame])
				}
			}
		})
	}
}

func TestFlashFromElsewhere(t *testing.T) {
	oracle.Slow(t)
	const frames = 80
	moon := newGround(2)
	either := func(number int, x, y float64) float64 {
		if number >= frames {
			return moon.seen(float64(number), x, y)
		}
		return flying(number, x, y)
	}
	numbers := slices.Concat(every(10, 40, 1), every(110, 112, 1), every(42, 70, 1))
	copied := video(numbers, period, 0.4, either)
	sources := []match.Video{
		video(every(0, frames, 1), period, 0, either),
		video(every(frames, 2*frames, 1), period, 0, either),
	}
	for given := 1; given <= len(sources); given++ {
		pairs, err := match.Match(t.Context(), sources[:given], copied, match.Options{})
		if err != nil {
			t.Fatal(err)
		}
		for frame, want := range numbers {
			isGiven := want < given*frames
			if p := pairs[frame]; p.Confirmed != isGiven || (isGiven && int(p.Source) != want) {
				t.Errorf("with %d sources, frame %d is %d, and was found as %+v", given, frame, want, p)
			}
		}
	}
}
