package match_test

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/provenance/match"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
)

var (
	firstSeed = flag.Uint64("seed", 1, "the first of the scenes that are drawn at random")
	seeds     = flag.Uint64("seeds", 60, "how many scenes are drawn")
)

// dice draws the numbers of one scene.
type dice struct{ *rand.Rand }

func (d dice) between(low, high float64) float64 { return low + (high-low)*d.Float64() }

// either returns a number between two, or its opposite.
func (d dice) either(low, high float64) float64 { return d.between(low, high) * float64(2*d.IntN(2)-1) }

// drawing gives the brightness of a place in a frame.
type drawing = func(number int, x, y float64) float64

// scene is what an aircraft might film.
type scene struct {
	name string
	draw drawing
}

// repeats reports whether a cut may join two pictures that are the same, and so not show.
func (s scene) repeats() bool {
	return slices.Contains([]string{"hover", "still", "laps", "waves", "swell"}, s.name)
}

func randomScene(d dice) scene {
	g := newGround(d.Uint64())
	driftX, driftY := d.either(0.001, 0.008), d.either(0, 0.004)
	turn, zoom := d.either(0.002, 0.008), d.either(0.001, 0.004)
	sway, lap := d.between(0.05, 0.4), 15+d.IntN(40)
	scenes := []scene{
		{"straight flight", func(n int, x, y float64) float64 {
			return g.at(x+float64(n)*driftX, y+float64(n)*driftY)
		}},
		{"orbit", func(n int, x, y float64) float64 {
			sin, cos := math.Sincos(float64(n) * turn)
			return g.at((x-0.5)*cos-(y-0.5)*sin, (x-0.5)*sin+(y-0.5)*cos)
		}},
		{"descent", func(n int, x, y float64) float64 {
			scale := math.Exp(float64(n) * zoom)
			return g.at((x-0.5)*scale, (y-0.5)*scale)
		}},
		{"hover", func(n int, x, y float64) float64 {
			return g.at(x+3*driftX*math.Sin(float64(n)*sway), y+3*driftY*math.Cos(float64(n)*0.07))
		}},
		{"still", func(_ int, x, y float64) float64 { return g.at(x, y) }},
		{"laps", func(n int, x, y float64) float64 { return g.seen(float64(n%lap), x, y) }},
		{"waves", func(n int, x, y float64) float64 {
			phase := 2 * math.Pi * (float64(n)/float64(lap) + 7*x + 2*y)
			return 128 + (g.at(x, y)-128)*sway + 40*math.Sin(phase)
		}},
		{"swell", func(n int, x, y float64) float64 { // it repeats in space too
			return g.at(math.Sin(2*math.Pi*(3*x+float64(n)/float64(lap)))/16, y)
		}},
		{"winding flight", func(n int, x, y float64) float64 { return g.seen(float64(n), x, y) }},
	}
	return scenes[d.IntN(len(scenes))]
}

// randomGeometry returns a scene as a copy shows it.
func randomGeometry(d dice, scene drawing) (string, drawing) {
	width, height := d.between(0.5, 0.95), d.between(0.5, 0.95)
	left, top := d.between(0, 1-width), d.between(0, 1-height)
	switch d.IntN(6) {
	case 0:
		return "whole", scene
	case 1:
		return "with bars", func(n int, x, y float64) float64 {
			if x < 0.125 || x > 0.875 {
				return bar
			}
			return scene(n, (x-0.125)/0.75, y)
		}
	case 2:
		left, top, height = (1-width)/2, (1-width)/2, width
	case 3:
		top, height = 0, 1
	}
	name := fmt.Sprintf("cropped to %.2f by %.2f at %.2f, %.2f", width, height, left, top)
	return name, func(n int, x, y float64) float64 { return scene(n, left+width*x, top+height*y) }
}

// randomEdit returns the frames of a source that a copy has, and by how much its rate is lower.
func randomEdit(d dice, frames int, mayCut bool) (name string, numbers []int, slower float64) {
	from := d.IntN(frames / 2)
	to := from + 30 + d.IntN(frames/2-30)
	switch d.IntN(5) {
	case 0:
		return "all frames", every(0, frames, 1), 1
	case 1:
		slower = []float64{1.2, 2, 2.5}[d.IntN(3)]
		return fmt.Sprint("at a rate ", slower, " times lower"), every(from, to+d.IntN(frames-to), slower), slower
	case 2:
		if again := d.IntN(frames - 30); mayCut {
			return "cut", slices.Concat(every(from, to, 1), every(again, again+30, 1)), 1
		}
	}
	return "trimmed", every(from, to, 1), 1
}

// Whatever the pictures leave open, the true frame must be among those that the doubt spans.
func TestTrueFrameIsWithinTheDoubt(t *testing.T) {
	oracle.Slow(t)
	const frames = 140
	confirmed := 0
	for seed := *firstSeed; seed < *firstSeed+*seeds; seed++ {
		d := dice{rand.New(rand.NewPCG(seed, 32))}
		filmed := randomScene(d)
		geometryName, shown := randomGeometry(d, filmed.draw)
		editName, numbers, slower := randomEdit(d, frames, !filmed.repeats())
		noise := d.between(0.3, 3)
		source := video(every(0, frames, 1), period, noise/3, filmed.draw)
		copied := video(numbers, time.Duration(slower*float64(period)), noise, shown)

		pairs, err := match.Match(t.Context(), []match.Video{source}, copied, match.Options{})
		what := fmt.Sprintf("-seed %d: %s, %s, %s, noise %.1f", seed, filmed.name, geometryName, editName, noise)
		if err != nil {
			t.Errorf("%s: %v", what, err)
			continue
		}
		for frame, want := range numbers {
			if p := pairs[frame]; !p.Spans(want) {
				t.Errorf("%s: frame %d is %d, and was found as %+v", what, frame, want, p)
				break
			}
		}
		if !slices.ContainsFunc(pairs, func(p match.Pair) bool { return !p.Confirmed }) {
			confirmed++
		}
	}
	t.Logf("%d of %d copies are confirmed", confirmed, *seeds)
	if 4*confirmed < int(*seeds) && *seeds >= 20 { // to doubt everything would be too easy
		t.Errorf("only %d of %d copies are confirmed", confirmed, *seeds)
	}
}
